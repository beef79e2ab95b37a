"""Finding a broadcast block on PDSCH without its grant: each start, length, size, redundancy version and CFI is tried.

Only localized allocations are, since a radio too narrow for PDCCH sees too little of a distributed one.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sdr_pws.arrays import Complexes, Floats, Indices
from sdr_pws.fec.opening import opening_places, opening_ratio
from sdr_pws.fec.turbo import stream_length
from sdr_pws.jit import kernel
from sdr_pws.phy import dci, pdsch
from sdr_pws.phy.allocation import Allocation
from sdr_pws.phy.cell import SI_RNTI, Cell, Subframe
from sdr_pws.phy.control_region import control_symbols
from sdr_pws.phy.dci_search import LONGEST_ALLOCATION
from sdr_pws.phy.diversity import Observation, soft_bits
from sdr_pws.phy.reference import pilot_symbols

_SIZES = sorted({*dci.BLOCK_BITS_1A[0], *dci.BLOCK_BITS_1A[1]})
_LEAST_RATIO = 2.0**12


class Match(NamedTuple):
    """A grant under which the soft bits are `ratio` times likelier a codeword than random."""

    ratio: float
    cfi: int
    grant: dci.Grant


def plausible_allocations(observation: Observation, cell: Cell, subframe: Subframe) -> list[Allocation]:
    """Those of which at least a third is in view, and which hold no block that is seen to be empty."""
    pilots = {*pilot_symbols(cell, 0), *pilot_symbols(cell, 2)}
    symbols = [symbol for symbol in range(4, subframe.symbols) if symbol not in pilots]
    power = (np.abs(observation.grid[symbols]) ** 2).reshape(len(symbols), cell.prb, 12).mean(axis=(0, 2))
    gains = (np.abs(observation.channel[:, symbols]) ** 2).mean(axis=(0, 1)).reshape(cell.prb, -1)
    seen = (gains > 0).all(axis=1)
    # PDSCH may be 6 dB below the pilots (TS 36.213 5.2), and the noise is known only roughly.
    empty = seen & (power < 0.5 / observation.weight + 0.1 * gains.mean(axis=1))
    seen_below, empty_below = (np.concatenate([[0], np.cumsum(flags)]).tolist() for flags in (seen, empty))
    return [
        Allocation(start, stop - start)
        for start in range(cell.prb)
        for stop in range(start + 1, min(start + LONGEST_ALLOCATION, cell.prb) + 1)
        if empty_below[stop] == empty_below[start] and 3 * (seen_below[stop] - seen_below[start]) >= stop - start
    ]


@cache
def _tables() -> tuple[Indices, Indices]:
    return np.array([stream_length(size) for size in _SIZES], np.int32), np.stack([*map(opening_places, _SIZES)])


def find_blocks(
    observation: Observation, cell: Cell, subframe: Subframe, cfi: int, allocations: Sequence[Allocation]
) -> list[Match]:
    """The best size and version in each of these allocations, where they make a codeword for SI-RNTI likely."""
    spans = np.array([allocation[:2] for allocation in allocations], np.int32).reshape(-1, 2)
    signs = pdsch.descrambling(cell, subframe, SI_RNTI, 24 * cell.symbols * LONGEST_ALLOCATION)
    ratios, choices = np.zeros(len(spans)), np.zeros((len(spans), 2), np.int32)
    usable = pdsch.usable_elements(cell, subframe)
    _try_all(*observation, usable, control_symbols(cell, cfi), spans, signs, *_tables(), ratios, choices)
    return [
        Match(float(ratios[i]), cfi, dci.Grant(allocations[i], _SIZES[choices[i, 0]], int(choices[i, 1])))
        for i in np.flatnonzero(ratios > _LEAST_RATIO).tolist()
    ]


@kernel
def _try_all(
    grid: Complexes,
    channel: Complexes,
    weight: Floats,
    usable: np.ndarray,
    first_symbol: int,
    spans: Indices,
    signs: Floats,
    lengths: Indices,
    places: Indices,
    ratios: np.ndarray,
    choices: Indices,
) -> None:
    elements = np.empty((len(signs) // 2, 2), np.int32)
    for i in range(len(spans)):
        count = 0
        for symbol in range(first_symbol, len(usable)):
            for k in range(12 * spans[i, 0], 12 * (spans[i, 0] + spans[i, 1])):
                elements[count, 0], elements[count, 1] = symbol, k
                count += usable[symbol, k]
        received = soft_bits(grid, channel, weight, elements[:count], signs)
        seen = 0
        for value in received:
            seen += value != 0
        for size in range(len(lengths)):
            # At a higher code rate the first encoder's bits say nothing by themselves.
            if lengths[size] < 0.8 * seen:
                for version in range(4):
                    ratio = opening_ratio(received, places[size, version], lengths[size])
                    if ratio > ratios[i]:
                        ratios[i], choices[i, 0], choices[i, 1] = ratio, size, version
