"""The samples, against the sum of tones that TS 36.211 6.12 defines."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0

from sdr_pws.phy.cell import Cell
from sdr_pws.simulate import Scene, SimulatedCell, recording, resource_grid, sample_blocks, samples
from sdr_pws.simulate.channel import Channel
from sdr_pws.sources.stream import Tuning

CLEAN = {"snr_db": np.inf, "duration_s": 0.03}


def joined(scene, **options):
    return np.concatenate(list(samples(scene, **options)))


def power_db(signal):
    return 10 * np.log10(np.mean(abs(signal) ** 2))


def specified(cell, t):
    """The baseband signal of port 0 at one instant."""
    index, within = divmod(10 * cell.start_sfn + cell.start_ms + 1000 * t, 1)
    prefixes = np.array([512] * 12 if cell.extended_cp else ([160] + [144] * 6) * 2)
    ends = np.cumsum(prefixes + 2048)
    symbol = np.searchsorted(ends, within * 30720, side="right")
    k = np.r_[-6 * cell.prb : 0, 1 : 6 * cell.prb + 1]
    elements = resource_grid(cell, *divmod(int(index), 10)).elements[0, symbol]
    return elements @ np.exp(2j * np.pi * k * (within * 30720 - ends[symbol]) / 2048)


@pytest.mark.parametrize(
    ("cell", "radio"),
    [
        ({}, {}),
        ({"extended_cp": True, "start_sfn": 1023}, {"rate_hz": 2.048e6, "cfo_hz": -31e3}),
        ({"prb": 25, "tdd_config": 1, "start_ms": 0.123}, {"rate_hz": 10e6, "ppm": 80, "center_hz": 2594e6}),
        ({"prb": 100}, {"ppm": -20}),
    ],
)
def test_samples_are_the_specified_signal_at_the_radios_instants(cell, radio):
    cell = SimulatedCell(load=0, **{"start_ms": 7.31234, **cell})
    scene = Scene([cell], **CLEAN, **radio)
    signal, clock = joined(scene), 1 + scene.ppm * 1e-6
    assert len(signal) == round(0.03 * scene.tuning.rate_hz)
    picked = np.random.default_rng(0).choice(len(signal), 400)
    times = picked / (scene.tuning.rate_hz * clock)
    offset_hz = cell.carrier_hz - scene.tuning.center_hz * clock + scene.cfo_hz
    expected = np.array([specified(cell, t) for t in times]) * np.exp(2j * np.pi * offset_hz * times)
    gain = np.vdot(expected, signal[picked]) / np.vdot(expected, expected)
    assert abs(gain) == pytest.approx(scene.levels(scene.tuning.rate_hz)[0], rel=0.01)
    assert power_db(signal[picked] - gain * expected) - power_db(signal[picked]) < -50


def test_the_same_air_is_heard_from_any_start_and_another_seed_changes_it():
    scene = Scene([SimulatedCell(channel="eva70", ports=2)], 0.05, ppm=30)
    whole = joined(scene)
    np.testing.assert_array_equal(joined(scene, start_s=0.0125), whole[24000:])
    assert power_db(joined(replace(scene, seed=1)) - whole) > power_db(whole) - 3


def test_retuning_is_the_same_as_having_been_tuned_there():
    scene = Scene([SimulatedCell(prb=15)], 0.02)
    tuned_there = replace(scene, rate_hz=2.4e6, center_hz=739.5e6)
    np.testing.assert_array_equal(joined(scene, tuning=Tuning(2.4e6, 739.5e6)), joined(tuned_there))


def test_a_cell_out_of_view_does_not_alias_in():
    assert not joined(Scene([SimulatedCell()], **CLEAN), tuning=Tuning(1.92e6, 739e6 + 1.92e6)).any()


def test_the_default_rate_shows_every_cell():
    rates = [Scene([SimulatedCell(prb=prb)]).tuning.rate_hz / 1e6 for prb in (6, 15, 25, 50, 75, 100)]
    assert rates == [1.92, 3.84, 7.68, 15.36, 23.04, 30.72]
    assert Scene([SimulatedCell(), SimulatedCell(frequency_hz=742e6)]).tuning == Tuning(15.36e6, 739e6)


def test_gain_follows_time_and_a_cell_is_silent_while_off():
    cell = SimulatedCell(load=0, start_ms=0, gain_db=lambda t: 0 if t < 0.0395 else -20, on_s=0.02, off_s=0.06)
    silent, loud, quiet, after = joined(Scene([cell], 0.08, snr_db=np.inf)).reshape(4, -1)
    assert not silent.any()
    assert not after.any()
    assert power_db(loud) - power_db(quiet) == pytest.approx(20, abs=0.3)


def test_swapping_exchanges_i_and_q_and_dc_is_added():
    scene = Scene([SimulatedCell()], 0.01)
    plain, swapped = joined(scene), joined(replace(scene, swap_iq=True))
    np.testing.assert_array_equal([swapped.real, swapped.imag], [plain.imag, plain.real])
    np.testing.assert_allclose(joined(replace(scene, dc=0.1j)) - plain, 0.1j, atol=1e-6)


@pytest.mark.parametrize(("kind", "zero", "scale"), [("cu8", 127.5, 127.5), ("ci8", 0, 128), ("ci16", 0, 32768)])
def test_stored_samples_are_rounded_and_seldom_clipped(kind, zero, scale):
    scene = Scene([SimulatedCell(load=1)], 0.05, sample_format=kind)
    stored = np.concatenate([block.samples for block in sample_blocks(scene)])
    errors = abs(stored.ravel() - zero - scale * joined(scene).view(np.float32))
    assert (errors > 0.51).mean() < 1e-4
    np.testing.assert_array_equal(recording(scene).peek(30000), stored[:30000])


def responses(name, times_s, seed):
    """[port, time, subcarrier] in each subframe's first symbol."""
    cell = Cell(0, 25, 2)
    channel, alone = Channel(name, cell, np.random.default_rng(seed)), np.eye(2, dtype=np.complex64)
    sent = [np.ones((2, 14, 300), np.complex64) * port[:, None, None] for port in alone]
    return np.array([[channel.apply(elements, t, range(300))[0] for t in times_s] for elements in sent])


@pytest.mark.parametrize(
    ("name", "doppler_hz", "spread_ns"), [("epa5", 5, 43), ("eva70", 70, 357), ("etu300", 300, 991)]
)
def test_fading_has_the_statistics_of_ts_36_101(name, doppler_hz, spread_ns):
    lags = np.array([0, 0.1, 0.383, 0.6])
    h = np.array([responses(name, 3 + lags / doppler_hz, seed) for seed in range(250)])
    power = np.mean(abs(h) ** 2)
    assert power == pytest.approx(1, abs=0.1)
    assert np.mean(abs(h) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.025)  # Rayleigh
    assert abs(np.mean(h[:, 0] * h[:, 1].conj())) < 0.1
    np.testing.assert_allclose(np.mean(h * h[:, :, :1].conj(), axis=(0, 1, 3)) / power, j0(2 * np.pi * lags), atol=0.1)
    steps = np.diff(h[..., :150]) / (2 * np.pi * 15e3 * 1e-9)
    mean_ns = abs(np.mean(steps * h[..., :149].conj())) / power
    assert np.sqrt(np.mean(abs(steps) ** 2) / power - mean_ns**2) == pytest.approx(spread_ns, rel=0.12)
