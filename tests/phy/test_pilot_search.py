import numpy as np
import pytest

from sdr_pws.phy.cell import Cell
from sdr_pws.phy.ofdm import Timing, subcarriers_in_view
from sdr_pws.phy.pilot_search import DURATION_S, find_frame_start
from tests.phy.transmitter import as_samples, frame, places_hz, received, white

START_S = 60.0
RATE_HZ = 2.048e6


def heard(cell, timing, snr_db):
    """A narrow radio's samples, with PSS out of its view."""
    rng = np.random.default_rng(cell.pci)
    grid = frame(cell, rng).sum(axis=0) * (abs(places_hz(cell) + timing.offset_hz) < RATE_HZ / 2)
    signal = received(cell, grid, timing, RATE_HZ, DURATION_S, START_S)
    return as_samples(signal + white(len(signal), RATE_HZ, snr_db, rng), RATE_HZ, START_S)


def search(samples, cell, timing):
    seen = subcarriers_in_view(cell, timing.offset_hz, RATE_HZ)
    return find_frame_start(samples, cell, seen, timing.offset_hz, timing.clock)


@pytest.mark.parametrize(
    ("cell", "start_s", "ppm", "offset_hz"),
    [
        (Cell(0, 25), 0.01e-3, 0, 1.5e6),
        (Cell(101, 50, 2), 3.3333e-3, 100, -3e6),
        (Cell(502, 50, 4, tdd=True), 9.99e-3, -100, 2.1e6),
        (Cell(33, 25, 2, extended_cp=True), 5e-3, 0, -2.4e6),
    ],
    ids=["fdd", "fast clock", "tdd", "extended at the edge"],
)
def test_the_start_of_the_frame_is_found_to_a_sample(cell, start_s, ppm, offset_hz):
    timing = Timing(START_S + start_s, 1 + ppm * 1e-6, offset_hz)
    assert search(heard(cell, timing, 0), cell, timing) == pytest.approx(timing.t, abs=1 / RATE_HZ)


def test_another_cell_noise_and_silence_give_no_frame():
    cell, timing = Cell(10, 25), Timing(START_S + 2e-3, 1.0, 1.2e6)
    other = heard(Cell(16, 25), timing, 20)
    assert search(other, cell, timing) is None
    assert search(heard(cell, timing, -60), cell, timing) is None
    assert search(other._replace(values=0 * other.values), cell, timing) is None


@pytest.mark.parametrize("tdd", [False, True])
def test_a_start_between_samples_is_not_lost_to_the_pilots_echo(tdd):
    """Pilots on every third subcarrier repeat after 22 µs, only 3 dB down."""
    timing = Timing(START_S + 4000.5 / RATE_HZ, 1.0, 2.1e6)
    for cell in (Cell(pci, 50, 2, tdd) for pci in range(6)):
        assert search(heard(cell, timing, 0), cell, timing) == pytest.approx(timing.t, abs=0.5 / RATE_HZ)
