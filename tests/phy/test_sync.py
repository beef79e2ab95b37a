import numpy as np
import pytest

from sdr_pws.phy.cell import Cell
from sdr_pws.phy.ofdm import Timing
from sdr_pws.phy.pss_search import Peak, Spectra, duration_s, find_peaks
from sdr_pws.phy.sync import cancel, drift_steps, identify
from tests.phy.transmitter import as_samples, frame, power_db, received, white

START_S = 60.0
TIMING = Timing(START_S + 1.2345e-3, 1.0, 0.0)
LAYOUTS = [{"tdd": tdd, "extended_cp": extended_cp} for tdd in (False, True) for extended_cp in (False, True)]
layouts = pytest.mark.parametrize("layout", LAYOUTS, ids=["fdd", "fdd-extended", "tdd", "tdd-extended"])


def baseband_of(cells, snr_db=10, rate_hz=1.92e6, half_frames=4, offset_hz=0.0, seed=0):
    """`cells` are (cell, timing, grid)."""
    signal = sum(
        received(cell, grid, timing, rate_hz, duration_s(half_frames), START_S) for cell, timing, grid in cells
    )
    signal += white(len(signal), rate_hz, snr_db, np.random.default_rng(seed))
    return Spectra(as_samples(signal, rate_hz, START_S), half_frames).baseband(offset_hz)


def sending(cell, timing, gain_db=0, data=1.0):
    return cell, timing, 10 ** (gain_db / 20) * frame(cell, np.random.default_rng(cell.pci), data)[0]


def strongest(baseband, teeth=0):
    comb_hz = (baseband.offset_hz + 52.5e3 * np.arange(-teeth, teeth + 1)).tolist()
    peak = max(find_peaks(baseband, comb_hz, drift_steps(len(baseband.rows), 2.0)))
    return identify(baseband, peak, 300e3 if teeth else 0)[0]


def check(sync, cell, timing, within_hz=400):
    assert sync.cell == cell
    frames = (sync.timing.t - timing.t) / (10e-3 * timing.clock)
    assert abs(frames - round(frames)) * 10e-3 < 0.5e-6
    assert sync.timing.offset_hz == pytest.approx(timing.offset_hz, abs=within_hz)
    assert sync.timing.clock == pytest.approx(timing.clock, abs=20e-6)


@layouts
@pytest.mark.parametrize(("pci", "start_s"), [(0, 0.0), (167, 3.3e-3), (337, 5.1e-3), (503, 9.2e-3)])
def test_identity_duplex_prefix_and_the_start_of_the_frame(layout, pci, start_s):
    cell, timing = Cell(pci, **layout), Timing(START_S + start_s, 1.0, 1500.0)
    check(strongest(baseband_of([sending(cell, timing)])), cell, timing)


@layouts
@pytest.mark.parametrize(
    ("offset_hz", "ppm", "rate_hz"), [(7.5e3, 0, 1.92e6), (-15e3, 25, 2.4e6), (94e3, -125, 2.048e6), (-341e3, 125, 2e6)]
)
def test_the_true_place_is_found_from_a_sidelobe(layout, offset_hz, ppm, rate_hz):
    cell, timing = Cell(200 + ppm, **layout), Timing(TIMING.t, 1 + ppm * 1e-6, offset_hz)
    check(strongest(baseband_of([sending(cell, timing)], rate_hz=rate_hz), teeth=7), cell, timing)


def test_a_cell_far_from_the_radios_middle():
    cell, timing = Cell(250), TIMING._replace(offset_hz=-2.61e6)
    check(strongest(baseband_of([sending(cell, timing)], rate_hz=7e6, offset_hz=-2.5e6), teeth=7), cell, timing)


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_below_the_noise(seed):
    cell, timing = Cell(301 + seed), TIMING._replace(clock=1 + 40e-6)
    check(strongest(baseband_of([sending(cell, timing)], -9, half_frames=16, seed=seed)), cell, timing, within_hz=800)


def test_two_cells_with_one_pss_at_one_time_are_both_named():
    baseband = baseband_of([sending(Cell(30), TIMING), sending(Cell(300), TIMING, -2)])
    assert {sync.cell for sync in identify(baseband, max(find_peaks(baseband, [0.0])), 0)[:2]} == {Cell(30), Cell(300)}


def test_noise_is_seldom_given_an_identity():
    rng = np.random.default_rng(0)
    baseband = Spectra(as_samples(white(50_000, 1.92e6, 0, rng), 1.92e6), 4).baseband(0.0)
    peaks = [Peak(9.0, n % 3, 0.0, rng.uniform(720, 10320), 0.0) for n in range(150)]
    assert sum(bool(identify(baseband, peak, 0)) for peak in peaks) <= 4


@pytest.mark.parametrize("half_frames", [2, 4, 16, 48])
def test_drifts_cover_every_clock_error_to_half_a_step(half_frames):
    drifts = np.array(drift_steps(half_frames, 2.0))
    true = np.linspace(-130e-6, 130e-6, 261) * 9600
    assert abs(true[:, None] - drifts).min(axis=1).max() * (half_frames - 1) <= 1.0001
    assert drifts[0] == 0


def sync_signals_alone(cell, timing):
    _, _, grid = sending(cell, timing, data=0)
    grid[np.count_nonzero(grid, axis=1) != 62] = 0
    return cell, timing, grid


@layouts
@pytest.mark.parametrize(("start_s", "rate_hz"), [(-0.3e-3, 1.92e6), (1.2345e-3, 2.048e6), (-0.8e-3, 2.4e6)])
def test_cancelling_leaves_little_of_pss_and_sss_wherever_peaks_are_sought(layout, start_s, rate_hz):
    cell, timing = Cell(77, **layout), Timing(START_S + start_s, 1 + 50e-6, 12.3e3)
    baseband = baseband_of([sync_signals_alone(cell, timing)], 60, rate_hz)
    sought = baseband.rows[:, 720:10320]
    before_db = power_db(sought)
    cancel(baseband, cell, timing)
    assert power_db(sought) < before_db - 20


@pytest.mark.parametrize("weak_pci", [31, 300], ids=["another pss", "the same pss"])
def test_a_weak_cell_shows_once_the_strong_one_is_cancelled(weak_pci):
    weak_timing = TIMING._replace(t=TIMING.t + 1e-6)
    baseband = baseband_of([sending(Cell(30), TIMING), sending(Cell(weak_pci), weak_timing, -8)], 20)
    strong = strongest(baseband)
    assert strong.cell == Cell(30)
    cancel(baseband, strong.cell, strong.timing)
    check(strongest(baseband), Cell(weak_pci), weak_timing, within_hz=800)
