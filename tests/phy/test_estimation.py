"""The Wiener filters and the estimator, against channels that the test knows."""

import numpy as np
import pytest

from sdr_pws.phy.cell import Cell
from sdr_pws.phy.estimation import observe
from sdr_pws.phy.wiener import ChannelClass, design
from tests.phy.transmitter import EPA, ETU, EVA, FLAT, delays_and_powers, fading, frame, noise, places_hz, power_db


def class_of(profile, doppler_hz, snr_db):
    delays_s, powers = delays_and_powers(profile)
    return ChannelClass.nearest(np.sqrt(delays_s**2 @ powers), doppler_hz, snr_db)


def estimated(cell, grid, channel_class, number=1, seen=None, margin=0):
    """Subframe `number` of a frame's grid, with the pilots of `margin` more symbols on each side."""
    seen = seen or range(cell.subcarriers)
    filters = design(cell, channel_class, len(seen) // 6, range(-margin, cell.symbols + margin), cell.symbols)
    rows = np.arange(-margin, cell.symbols + margin) + number * cell.symbols
    return observe(grid.take(rows, axis=0, mode="wrap").astype(np.complex64), margin, cell, number, seen, filters)


def trial(cell, profile, doppler_hz, snr_db, margin=0, runs=12):
    """In dB: each port's squared error at the middle of its bins, and the noise that was estimated."""
    rng, errors, noises = np.random.default_rng(1), [], []
    sent = frame(cell, rng)[:, : 3 * cell.symbols]
    for _ in range(runs):
        channel = fading(cell, 3 * cell.symbols, profile, doppler_hz, rng)
        grid = (channel * sent).sum(axis=0) + noise(sent.shape[1:], -snr_db, rng)
        observation = estimated(cell, grid, class_of(profile, doppler_hz, snr_db), margin=margin)
        errors.append(observation.channel - channel[:, cell.symbols : 2 * cell.symbols, 1::3])
        noises.append(1 / observation.weight)
    return [power_db(port) for port in np.swapaxes(errors, 0, 1)], 10 * np.log10(np.mean(noises))


@pytest.mark.parametrize(
    ("measured", "rounded"),
    [
        ((0, 0, -99), (0.05e-6, 80, -15)),
        ((0.4e-6, 160, 4.4), (0.4e-6, 160, 3)),
        ((0.41e-6, 161, 4.6), (0.8e-6, 320, 6)),
        ((1, 1e5, 99), (3.2e-6, 640, 15)),
    ],
)
def test_spreads_are_rounded_up_and_snr_to_the_nearest(measured, rounded):
    assert ChannelClass.nearest(*measured) == pytest.approx(rounded)


@pytest.mark.parametrize("pilots_seen", [6, 12, 25, 200])
@pytest.mark.parametrize(
    "channel_class", [ChannelClass(0.05e-6, 80, 15), ChannelClass(), ChannelClass(3.2e-6, 640, -15)]
)
def test_frequency_filters_are_symmetric_fit_the_view_and_never_amplify_much(channel_class, pilots_seen):
    filters = design(Cell(0, 100, 4), channel_class, pilots_seen, range(14), 14)
    taps = filters.across_frequency[:, : filters.length]
    assert 0 < filters.length <= pilots_seen
    assert not filters.across_frequency[:, filters.length :].any()
    np.testing.assert_allclose(taps, taps[::-1, ::-1], atol=1e-5)
    assert (taps.sum(axis=1) > 0).all() and (taps.sum(axis=1) < 1.02).all()
    assert 0 < filters.residual_share < 1


def test_time_filters_take_the_pilot_symbols_of_their_span():
    filters = design(Cell(0, 6, 4), ChannelClass(), 12, range(-7, 16), 14)
    rows = [filters.pilot_rows[pair, :count].tolist() for pair, count in enumerate(filters.row_counts)]
    assert rows == [[-7, -3, 0, 4, 7, 11, 14], [-6, 1, 8, 15]]


@pytest.mark.parametrize("cell", [Cell(0), Cell(4, 15, 2), Cell(503, 25, 4), Cell(20, 50, 4, extended_cp=True)])
@pytest.mark.parametrize("number", [0, 5, 9])
def test_each_ports_gain_is_found_in_any_subframe(cell, number):
    gains = np.array([1, 0.8j, -1.2, 0.6 - 0.6j])[: cell.ports, None, None]
    grid = (gains * frame(cell, np.random.default_rng(0))).sum(axis=0)
    observation = estimated(cell, grid, ChannelClass(0.05e-6, 80, 15), number, margin=7)
    assert abs(observation.channel - gains).max() < 0.03
    np.testing.assert_allclose(observation.grid[0], grid[number * cell.symbols], atol=1e-6)


@pytest.mark.parametrize("pci", range(6))
def test_a_bin_holds_the_channel_of_its_middle_subcarrier_for_every_pilot_shift(pci):
    cell, delay_s = Cell(pci, 25, 2), 1e-6
    channel = np.exp(-2j * np.pi * places_hz(cell) * delay_s)
    grid = channel * frame(cell, np.random.default_rng(0)).sum(axis=0)
    observation = estimated(cell, grid, ChannelClass(0.8e-6, 80, 15))
    # A slip of one subcarrier would turn it by 0.094.
    assert abs(np.angle((observation.channel / channel[1::3]).mean(axis=(1, 2)))).max() < 0.01


@pytest.mark.parametrize("snr_db", [-6, 3, 12])
@pytest.mark.parametrize(
    ("profile", "doppler_hz", "gain_db"), [(EPA, 5, 14), (EVA, 70, 9), (ETU, 300, 4)], ids=["EPA5", "EVA70", "ETU300"]
)
@pytest.mark.parametrize("cell", [Cell(1, 6), Cell(8, 25, 4), Cell(3, 15, 2, extended_cp=True)], ids=["6", "25", "15"])
def test_in_fading_the_error_is_well_below_the_noise_and_the_noise_is_known(cell, profile, doppler_hz, gain_db, snr_db):
    errors_db, noise_db = trial(cell, profile, doppler_hz, snr_db, margin=7)
    assert max(errors_db[:2]) < -snr_db - gain_db
    assert max(errors_db) < -snr_db - gain_db + 3  # ports 2 and 3 have half the pilots
    # A soft bit suffers the estimate's error too, so the noise may count it.
    assert -snr_db - 0.3 < noise_db < 10 * np.log10(10 ** (-snr_db / 10) + 10 ** (errors_db[0] / 10)) + 0.3


def test_a_flat_still_channel_averages_many_pilots_and_more_with_its_neighbours():
    (alone_db,), _ = trial(Cell(1, 25), FLAT, 0, -6, runs=40)
    (helped_db,), _ = trial(Cell(1, 25), FLAT, 0, -6, margin=14, runs=40)
    assert alone_db < 6 - 10 * np.log10(50)
    assert helped_db < alone_db - 2


def test_blocks_that_are_interfered_with_weigh_less():
    cell, rng = Cell(7, 25, 2), np.random.default_rng(0)
    grid = frame(cell, rng).sum(axis=0) + noise((140, 300), -10, rng)
    grid[:, 60:84] += noise((140, 24), 3, rng)
    weight = estimated(cell, grid, class_of(EPA, 5, 10)).weight
    assert weight[5:7].max() < np.delete(weight, [5, 6]).min() / 3


@pytest.mark.parametrize("seen", [range(36), range(6, 156), range(222, 378), range(450, 594), range(534, 600)], ids=str)
@pytest.mark.parametrize("ports", [1, 4])
def test_unseen_subcarriers_have_no_channel_and_are_never_read(seen, ports):
    cell, rng = Cell(11, 50, ports), np.random.default_rng(0)
    channel = fading(cell, 140, EVA, 5, rng)
    grid = (channel * frame(cell, rng)).sum(axis=0) + noise((140, 600), -15, rng)
    unseen = ~np.isin(np.arange(600), seen)
    grid[:, unseen] = 1e6
    observation = estimated(cell, grid, class_of(EVA, 5, 15), seen=seen)
    assert not observation.channel[..., unseen[1::3]].any()
    assert power_db((observation.channel - channel[:, 14:28, 1::3])[..., ~unseen[1::3]]) < -17
    assert -10 * np.log10(observation.weight.mean()) == pytest.approx(-15, abs=2)


@pytest.mark.parametrize("amplitude", [0, 1e-6, 1, 1e4])
def test_weights_stay_finite_without_noise_at_any_level(amplitude):
    cell = Cell(0)
    observation = estimated(cell, amplitude * frame(cell, np.random.default_rng(0))[0], ChannelClass(0.05e-6, 80, 15))
    assert np.isfinite(observation.weight).all()
    assert amplitude == 0 or observation.weight * amplitude**2 == pytest.approx(1e3, rel=0.2)
