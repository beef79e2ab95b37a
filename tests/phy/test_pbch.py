import numpy as np
import pytest

from sdr_pws.phy import pbch
from sdr_pws.phy.cell import BANDWIDTHS_PRB, Cell
from tests.phy.air import observe, placed


def period(cell, first_sfn, snr_db, quarters=range(4)):
    """The soft bits of the frames of one 40 ms period."""
    soft = np.zeros(120, np.float32)
    for quarter in quarters:
        sfn = first_sfn + quarter
        sent = placed(cell, pbch.pbch_elements(cell), pbch.modulate(cell, sfn % 1024))
        soft += pbch.codeword_bits(observe(sent, snr_db, seed=sfn), cell, quarter)
    return soft


def test_the_mib_is_laid_out_as_rrc_says():
    cell, mib = Cell(0, 50, phich_extended=True, phich_resource=2), 0b011_1_10_10000001_0000000000
    assert pbch.pack_mib(cell, 519) == mib
    assert pbch.unpack_mib(Cell(0), mib) == (cell, 516)
    assert pbch.unpack_mib(Cell(0), mib | 0b1111111111) == (cell, 516)  # later releases use the spare bits
    assert [pbch.unpack_mib(cell, bandwidth << 21) for bandwidth in (6, 7)] == [None, None]


@pytest.mark.parametrize("prb", BANDWIDTHS_PRB)
@pytest.mark.parametrize(("extended_cp", "counts"), [(False, [48, 48, 72, 72]), (True, [48, 48, 72, 48])])
def test_pbch_fills_four_central_symbols_around_the_pilots_of_four_ports(prb, extended_cp, counts):
    cell = Cell(11, prb, extended_cp=extended_cp)
    symbols, subcarriers = pbch.pbch_elements(cell).T
    assert np.bincount(symbols).tolist() == [0] * cell.slot_symbols + counts
    assert (subcarriers.min(), subcarriers.max()) == (6 * prb - 36, 6 * prb + 35)


@pytest.mark.parametrize("ports", [1, 2, 4])
@pytest.mark.parametrize("extended_cp", [False, True])
@pytest.mark.parametrize("quarter", range(4))
def test_any_one_frame_gives_the_mib_and_the_ports(ports, extended_cp, quarter):
    cell = Cell(333, 25, ports, extended_cp=extended_cp, phich_resource=3)
    soft = period(cell, 400, 5, [quarter])
    found = {guess: pbch.decode_mib([soft], guess) for guess in (1, 2, 4)}
    assert found == {1: None, 2: None, 4: None, ports: pbch.pack_mib(cell, 400)}


@pytest.mark.parametrize("first_sfn", [0, 124, 508, 1016])
def test_periods_too_weak_alone_decode_together_though_the_sfn_changes(first_sfn):
    cell = Cell(8, 6, 2)
    periods = [period(cell, first_sfn + 4 * n, -16) for n in range(8)]
    assert [pbch.decode_mib([soft], 2) for soft in periods] == [None] * 8
    assert pbch.decode_mib(periods, 2) == pbch.pack_mib(cell, first_sfn)


def test_neither_noise_nor_silence_is_a_mib():
    assert pbch.decode_mib([np.zeros(120, np.float32)], 1) is None
    noise = np.random.default_rng(1).standard_normal((100_000, 120), np.float32)
    assert {pbch.decode_mib([soft], 1) for soft in noise} == {None}
