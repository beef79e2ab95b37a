import numpy as np
import pytest
from scipy.special import j0

from sdr_pws.phy.cell import Cell
from sdr_pws.phy.sounding import sound
from tests.phy.transmitter import ETU, EVA, FLAT, delays_and_powers, fading, frame, noise, places_hz, symbol_ends_s

NUMBERS = (0, 4, 5, 9)


def sounded(cell, channel, snr_db, seen=None, supposed=None):
    """Four subframes of a frame, through a `channel` that broadcasts to [port, symbol, subcarrier]."""
    rng = np.random.default_rng(0)
    grid = (channel * frame(cell, rng)).sum(axis=0)
    subframes = (grid + noise(grid.shape, -snr_db, rng)).astype(np.complex64).reshape(10, cell.symbols, -1)
    return sound([(subframes[n], n) for n in NUMBERS], supposed or cell, seen or range(cell.subcarriers))


def faded(cell, profile, doppler_hz, looks=150):
    rng = np.random.default_rng(0)
    sent = frame(cell, rng)[:, : cell.symbols]
    grids = [
        (fading(cell, cell.symbols, profile, doppler_hz, rng) * sent).sum(axis=0) + noise(sent.shape[1:], -10, rng)
        for _ in range(looks)
    ]
    return sound([(grid.astype(np.complex64), 0) for grid in grids], cell, range(cell.subcarriers))


def delayed(cell, delay_s):
    return np.exp(-2j * np.pi * places_hz(cell) * delay_s)


@pytest.mark.parametrize("cell", [Cell(0, 15), Cell(4, 25, 2), Cell(503, 100, 4), Cell(9, 50, 2, extended_cp=True)])
@pytest.mark.parametrize("snr_db", [-5, 10])
def test_powers_are_those_of_an_element(cell, snr_db):
    sounding = sounded(cell, 0.1, snr_db + 20)
    noise_power = 0.01 * 10 ** (-snr_db / 10)
    assert sounding.present
    assert sounding.signal_power == pytest.approx(0.01, rel=0.15)
    assert sounding.noise_power == pytest.approx(noise_power, rel=0.15)
    assert sounding.carrier_power == pytest.approx(cell.subcarriers * (0.01 + noise_power), rel=0.06)
    # A subframe has 8 pilots a block, and the taper costs 0.9 dB.
    assert 10 * np.log10(sounding.peak_snr) == pytest.approx(snr_db + 10 * np.log10(8 * cell.prb) - 0.9, abs=1)


@pytest.mark.parametrize("delay_s", [-5e-6, -0.31e-6, 0, 0.1e-6, 2.2e-6, 5e-6])
@pytest.mark.parametrize(
    ("cell", "seen"), [(Cell(1), None), (Cell(3, 50, 2), None), (Cell(5, 100, 2), range(906, 1056))], ids=str
)
def test_a_paths_delay(cell, seen, delay_s):
    sounding = sounded(cell, delayed(cell, delay_s), 10, seen)
    resolution_s = 1 / (15e3 * len(seen or range(cell.subcarriers)))
    assert sounding.delay_s == pytest.approx(delay_s, abs=0.15 * resolution_s)
    assert sounding.delay_spread_s < 0.3 * resolution_s


def test_two_paths_give_their_mean_and_spread():
    cell = Cell(2, 25)
    sounding = sounded(cell, 0.8**0.5 * delayed(cell, -0.5e-6) + 0.2**0.5 * delayed(cell, 3.5e-6), 10)
    assert sounding.delay_s == pytest.approx(0.3e-6, abs=0.05e-6)
    assert sounding.delay_spread_s == pytest.approx(1.6e-6, rel=0.05)


@pytest.mark.parametrize("profile", [EVA, ETU], ids=["EVA", "ETU"])
def test_the_spread_of_a_fading_channel(profile):
    delays_s, powers = delays_and_powers(profile)
    sounding = faded(Cell(2, 25, 2), profile, 5)
    assert sounding.delay_s == pytest.approx(0, abs=0.1e-6)
    assert sounding.delay_spread_s == pytest.approx(np.sqrt(delays_s**2 @ powers), rel=0.2)


@pytest.mark.parametrize("error_hz", [-700, -40, 0, 250, 500])
@pytest.mark.parametrize("cell", [Cell(1), Cell(3, 25, 2, extended_cp=True)], ids=["normal", "extended"])
def test_the_frequency_error(cell, error_hz):
    turning = np.exp(2j * np.pi * error_hz * symbol_ends_s(cell, 10 * cell.symbols))[:, None]
    assert sounded(cell, turning, 10).frequency_error_hz == pytest.approx(error_hz, abs=25)


@pytest.mark.parametrize("doppler_hz", [0, 70, 150, 300])
def test_the_change_over_a_slot_follows_the_doppler_spread(doppler_hz):
    # In Clarke's model, gains half a millisecond apart have this correlation.
    alike = j0(2 * np.pi * doppler_hz * 0.5e-3)
    expected = 4 * (1 - alike) / (1 + alike)
    assert faded(Cell(2, 15, 2), FLAT, doppler_hz).change == pytest.approx(expected, rel=0.2, abs=0.003)


@pytest.mark.parametrize(("prb", "snr_db"), [(6, -7), (25, -13), (100, -19)])
def test_a_cell_far_below_the_noise_is_present(prb, snr_db):
    assert sounded(Cell(6, prb, 2), 1, snr_db).present


@pytest.mark.parametrize("pci", [7, 9, 12, 174])
def test_another_cells_pilots_are_not(pci):
    assert not sounded(Cell(6, 25, 2), 1, 20, supposed=Cell(pci, 25, 2)).present


@pytest.mark.parametrize(("prb", "ports", "subframes"), [(6, 1, 1), (6, 1, 4), (6, 2, 8), (25, 1, 1), (25, 2, 4)])
def test_noise_is_seldom_present(prb, ports, subframes):
    cell, rng, runs = Cell(6, prb, ports), np.random.default_rng(0), 500
    pool = noise((64, cell.symbols, cell.subcarriers), 0, rng).astype(np.complex64)
    present = 0
    for _ in range(runs):  # other pilots make the same noise new
        grids = [(pool[i], int(rng.integers(10))) for i in rng.choice(len(pool), subframes, replace=False)]
        present += sound(grids, cell, range(cell.subcarriers)).present
    assert present <= 0.01 * runs


def test_silence_is_not_present_and_gives_finite_figures():
    sounding = sound([(np.zeros((14, 72), np.complex64), 0)], Cell(0), range(72))
    assert not sounding.present
    assert np.isfinite(sounding).all()
