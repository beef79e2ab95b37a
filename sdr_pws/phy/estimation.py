"""Channel and noise estimation from the cell's pilots (TS 36.211 6.10.1), first across frequency, then across time."""

import numpy as np

from sdr_pws.arrays import Complexes, Floats, Indices
from sdr_pws.jit import kernel
from sdr_pws.phy.cell import Cell
from sdr_pws.phy.diversity import BIN_SUBCARRIERS, Observation
from sdr_pws.phy.reference import PILOT_SPACING, pilot_shifts, pilot_values
from sdr_pws.phy.wiener import EDGE_SUBCARRIERS, Filters
from sdr_pws.simd import LANES, lane_sum, load, splat, store

# A block's own few pilots say little of its noise, so the carrier's average counts as this many more.
_PRIOR_PILOTS = 12
# Transmitters and radios are no cleaner than this, and soft bits stay finite.
_LEAST_NOISE_SHARE = 1e-3


def observe(
    grid: Complexes, first_row: int, cell: Cell, subframe_number: int, seen: range, filters: Filters
) -> Observation:
    """Estimate the channel of a subframe whose symbol 0 is row `first_row` of complex64 `grid` [row, subcarrier]."""
    symbols = filters.across_time.shape[1]
    channel = np.zeros((cell.ports, symbols, cell.subcarriers // BIN_SUBCARRIERS), np.complex64)
    weight = np.empty(cell.prb, np.float32)
    pilots = pilot_values(cell), pilot_shifts(cell), subframe_number * cell.symbols
    arguments = *pilots, seen.start // PILOT_SPACING, seen.stop // PILOT_SPACING, *filters
    _estimate(grid, first_row, *arguments, channel, weight)
    return Observation(grid[first_row:], channel, weight)


@kernel
def _smooth(raw: Floats, shift: int, first: int, stop: int, taps: Floats, length: int, smooth: Floats) -> None:
    """From one symbol's pilots `first` to `stop` in `raw` [real or imaginary, pilot] to interleaved channel bins."""
    width, imaginary = taps.shape[1], raw.shape[1]
    for b in range(2 * first, 2 * stop):
        start = min(max(b // 2 - length // 2 + (3 * (b & 1) + 1 >= shift), first), stop - length)
        place = (BIN_SUBCARRIERS * b + 1 - shift - PILOT_SPACING * start + EDGE_SUBCARRIERS) * width
        real, imag = splat(0), splat(0)
        for j in range(0, width, LANES):
            tap = load(taps, place + j)
            real, imag = real + tap * load(raw, start + j), imag + tap * load(raw, imaginary + start + j)
        smooth[np.uint32(2 * b)], smooth[np.uint32(2 * b + 1)] = lane_sum(real), lane_sum(imag)


@kernel
def _interpolate(smooth: Floats, count: int, taps: Floats, first: int, stop: int, channel: Floats) -> None:
    """From the first `count` rows of `smooth` [row, value] to every symbol of `channel` [symbol, value]."""
    width = smooth.shape[1]
    for symbol in range(len(taps)):
        for i in range(first, stop, LANES):
            total = splat(0)
            for row in range(count):
                total = total + splat(taps[symbol, row]) * load(smooth, row * width + i)
            store(channel, symbol * width + i, total)


@kernel
def _estimate(
    grid: Complexes,
    first_row: int,
    values: Complexes,
    shifts: Indices,
    first_symbol: int,
    first: int,
    stop: int,
    across_frequency: Floats,
    length: int,
    pilot_rows: Indices,
    row_counts: Indices,
    across_time: Floats,
    residual_share: float,
    channel: Complexes,
    weight: Floats,
) -> None:
    ports, symbols, bins = channel.shape
    raw = np.zeros((pilot_rows.shape[1], 2, bins // 2 + LANES), np.float32)
    smooth = np.zeros((pilot_rows.shape[1], 2 * bins), np.float32)
    residual = np.zeros((2, len(weight)), np.float32)  # for each block, its sum and its count
    power = np.float32(0)
    for port in range(ports):
        rows = pilot_rows[port // 2, : row_counts[port // 2]]
        for row in range(len(rows)):
            shift = shifts[port, rows[row] % shifts.shape[1]]
            received, sent = grid[first_row + rows[row], shift:], values[(first_symbol + rows[row]) % len(values)]
            for m in range(np.uint32(first), np.uint32(stop)):
                gain = received[np.uint32(PILOT_SPACING * m)] * sent[m].conjugate()
                raw[row, 0, m], raw[row, 1, m] = gain.real, gain.imag
            _smooth(raw[row], shift, first, stop, across_frequency, length, smooth[row])
        estimate = channel[port]
        _interpolate(smooth, len(rows), across_time[port // 2], first // 2 * 8, 4 * stop, estimate.view(np.float32))
        for row in range(len(rows)):
            if port < 2 and 0 <= rows[row] < symbols:
                expected = estimate[rows[row], shifts[port, rows[row]] // BIN_SUBCARRIERS :]
                for m in range(np.uint32(first), np.uint32(stop)):
                    gain = expected[np.uint32(2 * m)]
                    real, imag = raw[row, 0, m] - gain.real, raw[row, 1, m] - gain.imag
                    residual[0, np.uint32(m >> 1)] += real * real + imag * imag
                    residual[1, np.uint32(m >> 1)] += 1
                    power += gain.real * gain.real + gain.imag * gain.imag
    total, count = 0.0, 1e-9
    for block in range(len(weight)):
        total, count = total + residual[0, block], count + residual[1, block]
    for block in range(len(weight)):
        noise = (residual[0, block] + _PRIOR_PILOTS * total / count) / (residual[1, block] + _PRIOR_PILOTS)
        weight[block] = 1 / (noise / residual_share + _LEAST_NOISE_SHARE * power / count + 1e-30)
