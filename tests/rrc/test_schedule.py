import pytest

from sdr_pws.rrc.messages import MbsfnPattern, Sib1, Sib2, SiEntry
from sdr_pws.rrc.schedule import SiWindow, is_mbsfn, is_paging_frame, paging_subframes, window_at


def sib1(window_ms, *schedule):
    return Sib1(("302-990",), 1, 1, 12, 0, window_ms, schedule)


@pytest.mark.parametrize("window_ms", [1, 2, 5, 10, 15, 20, 40])
@pytest.mark.parametrize("period", [8, 16, 32, 64, 128, 256, 512])
def test_windows_as_the_specification_words_them(window_ms, period):
    entries = [SiEntry(sibs, period) for sibs in [(2, 3), (5,), (10,), (12,)]][: 10 * period // window_ms]
    expected = {}
    for n in range(1, len(entries) + 1):
        x = (n - 1) * window_ms
        for frame in range(-512, 1100):
            if frame % 1024 % period == x // 10:
                start = 10 * frame + x % 10
                expected |= dict.fromkeys(range(start, start + window_ms), SiWindow(n - 1, start, window_ms))
    cell = sib1(window_ms, *entries)
    for index in [*range(-200, 400), *range(5100, 5300), *range(10100, 10500)]:
        assert window_at(cell, index) == expected.get(index)


def test_entries_with_their_own_periods():
    cell = sib1(15, SiEntry((2,), 8), SiEntry((3,), 64), SiEntry((12,), 32))
    assert window_at(cell, 10240 + 320 + 44) == SiWindow(2, 10240 + 350, 15)
    assert window_at(cell, 320 + 15) is None
    assert window_at(cell, 640 + 15) == SiWindow(1, 655, 15)


def test_a_warning_wins_in_an_overfull_schedule():
    cell = sib1(40, SiEntry((2,), 8), SiEntry((3,), 8), SiEntry((12,), 16))
    assert [window_at(cell, index).entry for index in (0, 40, 80, 120, 160)] == [0, 1, 2, 1, 0]


@pytest.mark.parametrize("cycle", [32, 64, 128, 256])
@pytest.mark.parametrize("factor", [4, 2, 1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32])
def test_paging_frames_are_those_of_all_handsets(cycle, factor):
    sib2 = Sib2(cycle, int(cycle * factor))
    n = min(cycle, sib2.nb)
    frames = {cycle // n * (ue_id % n) for ue_id in range(1024)}
    assert all(is_paging_frame(sib2, sfn) == (sfn % cycle in frames) for sfn in range(-40, 1100))


def test_paging_subframes():
    configs = [Sib2(32, 1), Sib2(32, 32), Sib2(32, 64), Sib2(32, 128), None]
    assert [paging_subframes(sib2, False) for sib2 in configs] == [(9,), (9,), (4, 9), (0, 4, 5, 9), (0, 4, 5, 9)]
    assert [paging_subframes(sib2, True) for sib2 in configs] == [(0,), (0,), (0, 5), (0, 1, 5, 6), (0, 1, 5, 6)]
    assert is_paging_frame(None, 7)


@pytest.mark.parametrize(
    ("pattern", "tdd", "expected"),
    [
        (MbsfnPattern(4, 1, "101001"), False, [11, 13, 18, 51, 53, 58]),
        (MbsfnPattern(8, 0, "110011"), True, [3, 4, 9]),
        (MbsfnPattern(8, 6, "100000 010000 000100 000001".replace(" ", "")), False, [6, 18, 61, 72]),
        (MbsfnPattern(8, 2, "10000 01000 00100 00001 1111".replace(" ", "")), True, [23, 34, 47, 59]),
    ],
)
def test_mbsfn(pattern, tdd, expected):
    for origin in (-80, 0, 10240):
        assert [index for index in range(80) if is_mbsfn(Sib2(32, 32, (pattern,)), tdd, origin + index)] == expected
    assert not is_mbsfn(None, tdd, expected[0])
