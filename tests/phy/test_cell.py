import pytest

from sdr_pws.phy.cell import (
    Cell,
    Subframe,
    downlink_subframe,
    possible_subframes,
    prefix_s,
    symbol_start_s,
    sync_symbols,
)

TS = 1 / 30.72e6
TDD = Cell(0, tdd=True)
# TS 36.213 table 8-2: for each configuration, the subframes that grant uplink data, and how many subframes later.
# Configuration 0 also grants 7 later.
UPLINK_GRANTS = [
    {0: 4, 1: 6, 5: 4, 6: 6},
    {1: 6, 4: 4, 6: 6, 9: 4},
    {3: 4, 8: 4},
    {0: 4, 8: 4, 9: 4},
    {8: 4, 9: 4},
    {8: 4},
    {0: 7, 1: 7, 5: 7, 6: 7, 9: 5},
]
UPLINK = [{2, 3, 4, 7, 8, 9}, {2, 3, 7, 8}, {2, 7}, {2, 3, 4}, {2, 3}, {2}, {2, 3, 4, 7, 8}]
# TS 36.211 table 4.2-1, in Ts.
DWPTS_TS = {
    False: [6592, 19760, 21952, 24144, 26336, 6592, 19760, 21952, 24144, 13168, 13168],
    True: [7680, 20480, 23040, 25600, 7680, 20480, 23040, 12800],
}


@pytest.mark.parametrize("config", range(7))
def test_each_uplink_subframe_has_one_share_of_phich_where_it_is_granted(config):
    shapes = [downlink_subframe(TDD, number, config, 7) for number in range(10)]
    assert {number for number in range(10) if shapes[number] is None} == UPLINK[config]
    assert {shape.number for shape in shapes if shape and shape.phich_factor} == set(UPLINK_GRANTS[config])
    assert sum(shape.phich_factor for shape in shapes if shape) == len(UPLINK[config])
    assert {shape.number for shape in shapes if shape and shape.phich_factor == 2} == ({0, 5} if config == 0 else set())
    assert {shape.number for shape in shapes if shape and shape.symbols < 14} == ({1} if 3 <= config <= 5 else {1, 6})


@pytest.mark.parametrize("extended_cp", [False, True])
def test_dwpts_ends_when_specified(extended_cp):
    for special, length_ts in enumerate(DWPTS_TS[extended_cp]):
        shape = downlink_subframe(TDD._replace(extended_cp=extended_cp), 1, 0, special)
        assert symbol_start_s(extended_cp, shape.symbols - 1) / TS + 2048 == pytest.approx(length_ts)


@pytest.mark.parametrize(("extended_cp", "prefixes_ts"), [(False, [160] + [144] * 6), (True, [512] * 6)])
def test_symbols_follow_each_other_without_a_gap(extended_cp, prefixes_ts):
    end_ts = -30720
    for symbol, prefix_ts in enumerate(prefixes_ts * 6, start=-2 * len(prefixes_ts)):
        assert symbol_start_s(extended_cp, symbol) / TS == pytest.approx(end_ts + prefix_ts)
        end_ts += prefix_ts + 2048
    assert prefix_s(extended_cp) / TS == pytest.approx(prefixes_ts[-1])


def test_sib1s_subframe_has_three_possible_shapes_in_tdd_and_one_in_fdd():
    assert [shape.phich_factor for shape in possible_subframes(TDD, 5)] == [0, 1, 2]
    assert possible_subframes(TDD, 2) == ()
    assert possible_subframes(Cell(0), 5) == (Subframe(5, 14, 1),)


def test_a_tdd_subframe_is_not_guessed():
    with pytest.raises(ValueError, match="TDD configuration"):
        downlink_subframe(TDD, 3)


def test_synchronisation_symbols():
    assert [sync_symbols(False, extended) for extended in (False, True)] == [(6, 5), (5, 4)]
    assert [sync_symbols(True, extended) for extended in (False, True)] == [(14 + 2, 13), (12 + 2, 11)]


def test_the_carrier_has_no_subcarrier():
    cell = Cell(0, 15)
    assert [cell.subcarrier_offset(k) for k in range(180)] == [*range(-90, 0), *range(1, 91)]
    assert [cell.subcarrier_offset(k) for k in cell.central] == [*range(-36, 0), *range(1, 37)]
