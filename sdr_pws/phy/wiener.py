"""Wiener filters that interpolate the channel between pilots, matched to its delay spread, Doppler spread and noise."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from sdr_pws.arrays import Floats, Indices
from sdr_pws.phy.cell import SUBCARRIER_HZ, Cell, symbol_start_s
from sdr_pws.phy.reference import PILOT_SPACING, pilot_symbols
from sdr_pws.simd import LANES

# A frequency filter's taps are listed from this many subcarriers before its first pilot to as many after its last.
EDGE_SUBCARRIERS = 5


class ChannelClass(NamedTuple):
    """A channel's statistics, rounded so that a few filters serve them all."""

    delay_spread_s: float = 0.8e-6
    doppler_hz: float = 160.0
    snr_db: float = 6.0

    @classmethod
    def nearest(cls, delay_spread_s: float, doppler_hz: float, snr_db: float) -> "ChannelClass":
        """Spreads are rounded up, since a filter that is too wide loses little and one too narrow loses much."""
        return cls(
            _double_until(0.05e-6, delay_spread_s, 3.2e-6),
            _double_until(80.0, doppler_hz, 640.0),
            3.0 * round(min(max(snr_db, -15), 15) / 3),
        )


class Filters(NamedTuple):
    """The filters for one set of pilot symbols. Ports 0 and 1 are pair 0, and ports 2 and 3 are pair 1.

    `across_frequency` is [place of the output from the first pilot + EDGE_SUBCARRIERS, pilot], its first `length`
    columns in use. `pilot_rows` [pair, row] lists `row_counts` [pair] symbols; `across_time` is [pair, symbol, row].
    `residual_share` is how much of the noise is left between a pilot and its estimate.
    """

    across_frequency: Floats
    length: int
    pilot_rows: Indices
    row_counts: Indices
    across_time: Floats
    residual_share: float


def _double_until(least: float, value: float, most: float) -> float:
    return least * 2.0 ** math.ceil(math.log2(min(max(value, least), most) / least) - 1e-9)


def _solve(between_pilots: np.ndarray, to_outputs: np.ndarray, snr: float) -> np.ndarray:
    return np.linalg.solve(between_pilots + np.eye(len(between_pilots)) / snr, to_outputs.T).T


def _frequency_taps(delay_spread_s: float, snr: float, length: int) -> np.ndarray:
    def correlation(subcarriers: np.ndarray) -> np.ndarray:
        # Delays fall off exponentially on both sides of their mean, which keeps the taps real and forgives a long echo.
        return 1 / (1 + 2 * (np.pi * SUBCARRIER_HZ * subcarriers * delay_spread_s) ** 2)

    pilots = PILOT_SPACING * np.arange(length)
    outputs = np.arange(-EDGE_SUBCARRIERS, pilots[-1] + EDGE_SUBCARRIERS + 1)
    return _solve(correlation(pilots[:, None] - pilots), correlation(outputs[:, None] - pilots), snr)


def _time_taps(cell: Cell, rows: list[int], outputs: int, doppler_hz: float, snr: float) -> np.ndarray:
    pilots_s, outputs_s = (np.array([symbol_start_s(cell.extended_cp, s) for s in x]) for x in (rows, range(outputs)))
    turn = 2 * np.pi * doppler_hz
    return _solve(j0(turn * (pilots_s[:, None] - pilots_s)), j0(turn * (outputs_s[:, None] - pilots_s)), snr)


@lru_cache(maxsize=512)
def design(cell: Cell, channel: ChannelClass, pilots_seen: int, span: range, output_symbols: int) -> Filters:
    """Filters from the pilots in the symbols `span`, which may reach into neighbours, to the first `output_symbols`."""
    snr = 10 ** (channel.snr_db / 10)
    rows = [[s for s in span if s % cell.symbols in pilot_symbols(cell, port)] for port in (0, 2)]
    # Weak signals need many pilots, and no more help than a few coherence bandwidths hold.
    wanted = min(12 / snr, 0.4 / (channel.delay_spread_s * PILOT_SPACING * SUBCARRIER_HZ) + LANES, 64)
    length = min(LANES * math.ceil(wanted / LANES), pilots_seen)
    # Each filter counts on the averaging that the other one does.
    time_gain = min(len(rows[0]), max(1.0, 1200 / channel.doppler_hz))
    frequency_taps = _frequency_taps(1.25 * channel.delay_spread_s, snr * time_gain, length)
    middle = frequency_taps[EDGE_SUBCARRIERS + PILOT_SPACING * (length // 2)]
    filtered_snr = snr * middle.sum() ** 2 / (middle @ middle)

    pilot_rows = np.zeros((2, len(rows[0])), np.int32)
    across_time = np.zeros((2, output_symbols, len(rows[0])), np.float32)
    for pair, symbols in enumerate(rows):
        if symbols:
            pilot_rows[pair, : len(symbols)] = symbols
            taps = _time_taps(cell, symbols, output_symbols, channel.doppler_hz, min(filtered_snr, 100))
            across_time[pair, :, : len(symbols)] = taps
    own = [(across_time[0, symbol], row) for row, symbol in enumerate(rows[0]) if 0 <= symbol < output_symbols]
    share = np.mean([1 - 2 * taps[row] * middle[length // 2] + (taps @ taps) * (middle @ middle) for taps, row in own])
    padded = np.pad(frequency_taps, ((0, 0), (0, -length % LANES))).astype(np.float32, order="C")
    counts = np.array([len(symbols) for symbols in rows], np.int32)
    return Filters(padded, length, pilot_rows, counts, across_time, float(share))
