import numpy as np
import pytest

from sdr_pws.phy.cell import Cell
from sdr_pws.phy.ofdm import Samples, Timing
from sdr_pws.phy.pss_search import Spectra, converted, duration_s, find_peaks, levelled
from tests.phy.transmitter import TS, as_samples, frame, noise, power_db, received, white

RATE_HZ = 1.92e6
# 6.11.1.2: in FDD, PSS is the last symbol of slot 0.
PSS_BODY_S = (15360 - 2048) * TS
COMB_HZ = (52.5e3 * np.arange(-7, 8)).tolist()


def air(pci, timing, rate_hz=RATE_HZ, half_frames=4, snr_db=10):
    cell, rng = Cell(pci), np.random.default_rng(pci)
    signal = received(cell, frame(cell, rng)[0], timing, rate_hz, duration_s(half_frames))
    return signal + white(len(signal), rate_hz, snr_db, rng)


def baseband_of(signal, rate_hz=RATE_HZ, half_frames=4, offset_hz=0.0):
    return Spectra(as_samples(signal, rate_hz), half_frames).baseband(offset_hz)


def lateness_s(baseband, peak, timing):
    """From the nearest PSS."""
    return (peak.lag / baseband.rate_hz - timing.t - PSS_BODY_S + 2.5e-3) % 5e-3 - 2.5e-3


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.int16, np.float32])
@pytest.mark.parametrize("mirrored", [False, True])
def test_stored_samples_are_centred_scaled_and_end_in_zeros(dtype, mirrored):
    values = np.array([[0, 0], [12, 24], [8, 14]], dtype)
    values.flags.writeable = False
    expected = np.array([1 + 2j, -1 - 3j, 0, 0])
    result = converted(Samples(values, 0.0, RATE_HZ, 10 + 20j, 0.5, mirrored), 1, 4)
    assert result.tolist() == (expected.conj() if mirrored else expected).tolist()


@pytest.mark.parametrize("sector", range(3))
@pytest.mark.parametrize(("rate_hz", "offset_hz"), [(1.92e6, 0), (1.4e6, 0), (2.048e6, -333e3), (100e6 / 14, 2.5e6)])
def test_the_sector_and_the_time_at_any_rate_and_place(sector, rate_hz, offset_hz):
    timing = Timing(1.2345e-3, 1.0, offset_hz)
    baseband = baseband_of(air(30 + sector, timing, rate_hz), rate_hz, offset_hz=offset_hz)
    peak = max(find_peaks(baseband, [offset_hz - 7.5e3, offset_hz, offset_hz + 7.5e3]))
    assert (peak.sector, peak.offset_hz) == (sector, offset_hz)
    assert abs(lateness_s(baseband, peak, timing)) < 0.5e-6
    assert baseband.offset_hz == pytest.approx(offset_hz, abs=100)
    assert baseband.rate_hz == pytest.approx(1.92e6, rel=0.01)


@pytest.mark.parametrize("body_s", [0, 0.37e-3, 0.375e-3, 0.38e-3, 2.5e-3, 4.99e-3])
def test_no_time_falls_between_the_rows(body_s):
    timing = Timing(body_s - PSS_BODY_S, 1.0, 0.0)
    baseband = baseband_of(air(1, timing))
    peak = max(find_peaks(baseband, [0.0]))
    assert abs(lateness_s(baseband, peak, timing)) < 0.5e-6
    assert peak.strength > 35  # of 62 * 62 / 72 with no noise


@pytest.mark.parametrize("sector", range(3))
def test_no_frequency_falls_between_the_teeth_of_a_comb(sector):
    centred = air(sector, Timing(1e-3, 1.0, 0.0), snr_db=3)
    for offset_hz in np.random.default_rng(sector).uniform(-370e3, 370e3, 10):
        moved = centred * np.exp(2j * np.pi * offset_hz / RATE_HZ * np.arange(len(centred)))
        peak = max(find_peaks(baseband_of(moved), COMB_HZ))
        assert peak.sector == sector
        assert abs(peak.offset_hz - offset_hz) < 300e3


@pytest.mark.parametrize("ppm", [-120, 60])
def test_a_drifting_pss_below_the_noise_adds_up_along_its_drift(ppm):
    baseband = baseband_of(air(2, Timing(1e-3, 1 + ppm * 1e-6, 0.0), half_frames=16, snr_db=-10), half_frames=16)
    (peak,) = find_peaks(baseband, [0.0], np.arange(-1.2, 1.21, 0.1).tolist())
    assert peak.sector == 2
    assert peak.drift == pytest.approx(9600 * ppm * 1e-6, abs=0.15)
    assert find_peaks(baseband, [0.0]) == []


def spoilt(signal, trouble):
    n = np.arange(len(signal))
    if trouble == "spur":
        return signal + 100 * np.exp(2j * np.pi * 0.0317 * n)
    if trouble == "bursts":  # as a TDD handset nearby sends them
        return signal + noise(n.shape, 50, np.random.default_rng(1)) * (n % 9600 > 7680)
    return signal


@pytest.mark.parametrize("trouble", ["spur", "bursts"])
def test_a_cell_shows_through_much_stronger_trouble(trouble):
    timing = Timing(1e-3, 1.0, 0.0)
    baseband = baseband_of(spoilt(air(0, timing), trouble))
    peak = max(find_peaks(baseband, [0.0]))
    assert peak.sector == 0
    assert abs(lateness_s(baseband, peak, timing)) < 0.5e-6


@pytest.mark.parametrize("trouble", [None, "spur", "bursts"])
def test_noise_has_no_peak(trouble):
    rng = np.random.default_rng(0)
    for _ in range(10):
        signal = spoilt(white(round(duration_s(4) * RATE_HZ), RATE_HZ, 0, rng), trouble)
        assert find_peaks(baseband_of(signal), [0.0, 52.5e3]) == []


def test_silence_has_no_peak():
    assert find_peaks(baseband_of(np.zeros(50_000)), COMB_HZ) == []


def test_levelling_evens_out_the_power_and_keeps_the_phase():
    rows = noise((1, 10800), 0, np.random.default_rng(0)).astype(np.complex64)
    rows[:, 5400:] *= 1000
    even = levelled(rows)
    assert power_db(even[:, :5300]) == pytest.approx(power_db(even[:, 5500:]), abs=0.1)
    assert abs(np.angle(even / rows)).max() < 1e-5


def test_the_power_near_a_carrier_is_its_own_and_the_noise():
    spectra = Spectra(as_samples(air(0, Timing(0.0, 1.0, -2e6), 7.68e6, 1), 7.68e6), 1)
    assert spectra.power_near(-2e6) / spectra.power_near(2e6) == pytest.approx(11, rel=0.1)
