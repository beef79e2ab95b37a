"""Against the waveform of TS 36.211 6.12, worked out at each sample's own instant."""

import numpy as np
import pytest

from sdr_pws.phy.cell import BANDWIDTHS_PRB, Cell
from sdr_pws.phy.ofdm import Samples, Timing, demodulate, subcarriers_in_view
from tests.phy.transmitter import as_samples, noise, places_hz, power_db, random_qpsk, received

START_S = 100.0
ON_TIME = Timing(START_S + 123.456e-6, 1.0, 0.0)


def sent_and_signal(cell, rate_hz, timing):
    """One subframe. The radio's filter has taken away what would alias."""
    sent = random_qpsk((cell.symbols, cell.subcarriers), np.random.default_rng(cell.prb))
    sent[:, abs(places_hz(cell) + timing.offset_hz) > 0.48 * rate_hz] = 0
    return sent, received(cell, sent, timing, rate_hz, 1.25e-3, START_S)


def demodulated(samples, timing, cell):
    seen = subcarriers_in_view(cell, timing.offset_hz, samples.rate_hz)
    grid = np.zeros((cell.symbols, cell.subcarriers), np.complex64)
    demodulate(samples, timing, cell, seen, tuple(range(cell.symbols)), grid)
    assert not grid[:, : seen.start].any() and not grid[:, seen.stop :].any()
    return grid, slice(seen.start, seen.stop)


def error_db(cell, rate_hz, timing=ON_TIME):
    sent, signal = sent_and_signal(cell, rate_hz, timing)
    grid, seen = demodulated(as_samples(signal, rate_hz, START_S), timing, cell)
    return power_db((grid - sent)[:, seen])


@pytest.mark.parametrize("extended_cp", [False, True])
@pytest.mark.parametrize(("prb", "rate_hz"), [(6, 1.92e6), (6, 2.4e6), (25, 5.76e6), (75, 19.2e6), (100, 30.72e6)])
def test_a_whole_number_of_samples_a_symbol_is_exact(prb, rate_hz, extended_cp):
    assert error_db(Cell(0, prb, extended_cp=extended_cp), rate_hz) < -80


# 1.905 MS/s is 127 samples a symbol: whole, but prime.
@pytest.mark.parametrize("extended_cp", [False, True])
@pytest.mark.parametrize(
    ("prb", "rate_hz"), [(6, 1.905e6), (6, 2e6), (6, 2.048e6), (15, 3.2e6), (25, 100e6 / 14), (50, 10e6), (100, 20e6)]
)
def test_any_other_rate_leaks_little(prb, rate_hz, extended_cp):
    assert error_db(Cell(0, prb, extended_cp=extended_cp), rate_hz) < -38


@pytest.mark.parametrize("rate_hz", [7.68e6, 8e6])
@pytest.mark.parametrize("offset_hz", [7.5e3, -1234.5, 1.0001e6])
def test_a_carrier_off_the_middle(rate_hz, offset_hz):
    assert error_db(Cell(0, 25), rate_hz, ON_TIME._replace(offset_hz=offset_hz)) < -45


@pytest.mark.parametrize("rate_hz", [2.4e6, 2.048e6])
@pytest.mark.parametrize("offset_hz", [0, 300e3, -1.1e6, 1.1e6, -3e6, 4.6e6])
def test_a_narrow_radio_sees_any_part_of_a_wide_cell(rate_hz, offset_hz):
    assert error_db(Cell(0, 50), rate_hz, ON_TIME._replace(offset_hz=offset_hz)) < -28


@pytest.mark.parametrize(("prb", "rate_hz"), [(6, 1.92e6), (50, 15.36e6), (100, 23.04e6)])
@pytest.mark.parametrize("ppm", [-130, 20, 45, 130])
def test_a_clock_that_is_off(prb, rate_hz, ppm):
    assert error_db(Cell(0, prb), rate_hz, ON_TIME._replace(clock=1 + ppm * 1e-6)) < -23


@pytest.mark.parametrize("rate_hz", [2.4e6, 2e6])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("dtype", "zero", "step"),
    [(np.uint8, 127.5 + 125j, 1 / 3), (np.int8, -3 + 2j, 1 / 3), (np.int16, 500j, 1 / 700), (np.float32, 0j, 1e6)],
)
def test_each_sample_type_reads_alike(dtype, zero, step, mirrored, rate_hz):
    cell, timing = Cell(0), ON_TIME._replace(offset_hz=210e3)
    _, signal = sent_and_signal(cell, rate_hz, timing)
    stored = ((signal.conj() if mirrored else signal) / step + zero).view(float).reshape(-1, 2)
    values = (stored if dtype is np.float32 else np.rint(stored)).astype(dtype)
    values.flags.writeable = False
    grid, _ = demodulated(Samples(values, START_S, rate_hz, zero, step, mirrored), timing, cell)
    expected, _ = demodulated(as_samples(signal, rate_hz, START_S), timing, cell)
    # Rounding adds step² / 6 to a sample, which the subcarriers share.
    rounding_db = -80 if dtype is np.float32 else 10 * np.log10(step**2 / 6 * 15e3 / rate_hz)
    assert power_db(grid - expected) < rounding_db + 1


@pytest.mark.parametrize("rate_hz", [7.68e6, 8e6])
def test_an_element_has_its_share_of_the_noise(rate_hz):
    signal = noise((round(1.25e-3 * rate_hz),), 0, np.random.default_rng(0))
    grid, _ = demodulated(as_samples(signal, rate_hz, START_S), ON_TIME, Cell(0, 25))
    assert power_db(grid) == pytest.approx(10 * np.log10(15e3 / rate_hz), abs=0.2)


@pytest.mark.parametrize("rate_hz", [7.68e6, 8e6])
@pytest.mark.parametrize(("extended_cp", "late_s"), [(False, -2.6e-6), (False, 1.3e-6), (True, -10e-6), (True, 5e-6)])
def test_a_path_within_the_prefix_only_turns_the_subcarriers(rate_hz, extended_cp, late_s):
    cell = Cell(0, 25, extended_cp=extended_cp)
    sent, signal = sent_and_signal(cell, rate_hz, ON_TIME._replace(t=ON_TIME.t - late_s))
    grid, _ = demodulated(as_samples(signal, rate_hz, START_S), ON_TIME, cell)
    assert power_db(grid - sent * np.exp(2j * np.pi * places_hz(cell) * late_s)) < -30


def test_symbols_of_neighbours_go_to_their_rows_and_those_not_held_are_zero():
    cell, rate_hz = Cell(0), 1.92e6
    sent, signal = sent_and_signal(cell, rate_hz, ON_TIME)
    grid = np.full((20, 72), 9, np.complex64)
    demodulate(as_samples(signal, rate_hz, START_S), ON_TIME, cell, range(72), (-2, -1, 4, 14, 15), grid, first_row=3)
    np.testing.assert_allclose(grid[[2, 7, 17]], sent[[13, 4, 0]], atol=1e-3)
    assert not grid[[1, 18]].any()
    assert (np.delete(grid, [1, 2, 7, 17, 18], axis=0) == 9).all()


def test_the_view_is_every_run_of_six_within_the_usable_band_to_one_subcarrier():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        cell, rate_hz = Cell(0, int(rng.choice(BANDWIDTHS_PRB))), rng.uniform(1.2e6, 31e6)
        offset_hz = rng.uniform(-1, 1) * (rate_hz / 2 + 100e3 * cell.prb)
        room_hz = (0.48 * rate_hz - abs(places_hz(cell) + offset_hz)).reshape(-1, 6).min(axis=1).repeat(6)
        seen = np.isin(np.arange(cell.subcarriers), subcarriers_in_view(cell, offset_hz, rate_hz))
        assert (room_hz[seen] >= 0).all() and (room_hz[~seen] < 15e3).all(), (cell, offset_hz, rate_hz)
