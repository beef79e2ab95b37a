"""The channel that the receiver estimates from the pilots, over frequency, time and delay."""

import numpy as np
import scipy.fft

from sdr_pws.inspection.spectrum import decibels
from sdr_pws.inspection.stages import Channel
from sdr_pws.phy.cell import SUBCARRIER_HZ, Subframe
from sdr_pws.phy.diversity import BIN_SUBCARRIERS
from sdr_pws.phy.sounding import DELAY_RANGE_S, delay_responses
from sdr_pws.receiver.view import View

# Subframes 0 and 5 have all their pilots in any cell.
_STEP_MS, _SPAN_MS = 5, 500


def channel_round(view: View, middle: int, indices: range) -> Channel | None:
    """In every fifth of these subframes, as far as they are near `middle`."""
    cell, tracker = view.cell, view.tracker
    first = max(min(middle - _SPAN_MS // 2, indices.stop - _SPAN_MS), indices.start)
    chosen = range(first + -first % _STEP_MS, min(first + _SPAN_MS, indices.stop), _STEP_MS)
    middles = range(BIN_SUBCARRIERS // 2, cell.subcarriers, BIN_SUBCARRIERS)
    response = np.full((cell.ports, len(chosen), len(middles)), np.nan, np.complex64)
    echoes = []
    for row, index in enumerate(chosen):
        if observation := view.whole(index, Subframe(index % 10, cell.symbols)):
            seen = slice(view.seen.start // BIN_SUBCARRIERS, view.seen.stop // BIN_SUBCARRIERS)
            response[:, row, seen] = observation.channel[:, cell.slot_symbols, seen]
            paths, _ = delay_responses([(observation.grid, index % 10)], cell, view.seen)
            echoes.append((np.abs(paths) ** 2).sum(axis=(0, 1)))
    if not echoes:
        return None
    total = scipy.fft.fftshift(np.sum([echo for echo in echoes if len(echo) == len(echoes[0])], axis=0))
    return Channel(
        times_s=np.array([tracker.time_of(index) for index in chosen]),
        offsets_hz=np.array([cell.subcarrier_offset(k) * SUBCARRIER_HZ for k in middles], np.float32),
        response=response,
        delays_s=(scipy.fft.fftshift(scipy.fft.fftfreq(len(total))) * DELAY_RANGE_S).astype(np.float32),
        echoes_db=decibels(total / (total.max() + 1e-30)),
    )
