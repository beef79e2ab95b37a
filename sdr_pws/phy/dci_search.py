"""The likeliest of a list of grants, where too little of PDCCH is heard to decode one (TS 36.212 5.3.3).

A broadcast grant has about 18 bits of choice among the 43 that are coded, so trying each needs far less signal than
decoding does. The CRC and the code are linear: for each allocation, one Walsh-Hadamard transform scores all 256
*variants*, which are the values of the size, column and redundancy version fields.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sdr_pws.arrays import Floats, Indices
from sdr_pws.fec.evidence import SOFT_LIMIT
from sdr_pws.jit import kernel
from sdr_pws.phy import dci
from sdr_pws.phy.allocation import GAPS, Allocation, virtual_blocks
from sdr_pws.phy.cell import SI_RNTI, Cell
from sdr_pws.phy.pdcch import CANDIDATES, CCE_BITS, Candidate, Dci, coded_bits, matching_order
from sdr_pws.simd import LANES, lane_max, load, maximum, splat, store

VARIANTS = 256
# Broadcasts take 2216 bits at most, which this many blocks carry at a code rate of 1/4.
LONGEST_ALLOCATION = 32
IMPOSSIBLE = -1e6
_PLACES = np.array([(candidate.bits.start, candidate.bits.stop) for candidate in CANDIDATES], np.int32)


class Codebook(NamedTuple):
    """Payloads of one format whose variant is zero, with float32 `signs` [group of 8, coded bit, 8] of their codewords.

    `flips` is int32 [coded bit]: the bits of a variant that invert it. `priors` is float32 ln P(payload).
    """

    dci_format: str
    payloads: Sequence[int]
    signs: Floats
    priors: Floats
    flips: Indices
    order: Indices


class Guess(NamedTuple):
    """`log_odds` is ln of the odds for this grant against random bits, its prior chance included."""

    log_odds: float
    message: Dci


def variant_payload(cell: Cell, dci_format: str, variant: int) -> int:
    """The payload with only this variant's fields set. A variant is size * 8 + column * 4 + redundancy version."""
    return dci.join_fields(cell, dci_format, size=variant >> 3, column=variant >> 2 & 1, rv=variant & 3)


@lru_cache(maxsize=2)
def variant_sizes(dci_format: str) -> Indices:
    """int32 [VARIANTS]: each variant's transport block size, or 0 where the format has no such variant."""
    sizes = np.zeros((32, 2, 4), np.int32)
    if dci_format == "1C":
        sizes[:, 0, 0] = dci.BLOCK_BITS_1C
    else:
        sizes[: len(dci.BLOCK_BITS_1A[0])] = np.transpose(dci.BLOCK_BITS_1A)[..., None]
    return sizes.ravel()


def without_variant(cell: Cell, message: Dci) -> int:
    return message.payload & ~variant_payload(cell, message.dci_format, VARIANTS - 1)


@lru_cache(maxsize=64)
def codebook(cell: Cell, dci_format: str, payloads: tuple[int, ...]) -> Codebook:
    """These payloads, all equally likely."""
    size = dci.payload_bits(cell, dci_format)
    padded = np.resize(payloads, -(-len(payloads) // LANES) * LANES)
    codewords = np.tile(coded_bits(cell, dci_format, 0, SI_RNTI), (len(padded), 1))
    for bit in range(size):
        codewords[padded >> bit & 1 == 1] ^= coded_bits(cell, dci_format, 1 << bit, 0)
    signs = (1 - 2 * codewords.astype(np.float32)).reshape(-1, LANES, codewords.shape[1]).transpose(0, 2, 1)
    flips = np.zeros(codewords.shape[1], np.int32)
    for bit in range(8):
        flips |= coded_bits(cell, dci_format, variant_payload(cell, dci_format, 1 << bit), 0).astype(np.int32) << bit
    priors = np.full(len(padded), -np.log(len(payloads)), np.float32)
    return Codebook(dci_format, padded.tolist(), signs.copy(), priors, flips, matching_order(cell, dci_format))


@lru_cache(maxsize=4)
def _whole_codebooks(cell: Cell) -> list[Codebook]:
    books = []
    gaps = range(1, len(GAPS[cell.prb]) + 1)
    for dci_format, kinds, share in (("1A", [0], 0.7), ("1C", gaps, 0.15), ("1A", gaps, 0.15)):
        step = dci.step_1c(cell) if dci_format == "1C" else 1
        allocations = [
            Allocation(start, length, gap)
            for gap in kinds
            for length in range(step, LONGEST_ALLOCATION + 1, step)
            for start in range(0, virtual_blocks(cell.prb, gap) - length + 1, step)
        ]
        fields = (dci.allocation_fields(cell, dci_format, allocation) for allocation in allocations)
        book = codebook.__wrapped__(cell, dci_format, tuple(dci.join_fields(cell, dci_format, **f) for f in fields))
        books.append(book._replace(priors=book.priors + np.float32(np.log(share))))
    return books


def whole_codebooks(cell: Cell) -> list[Codebook]:
    """Every allocation that a broadcast may have, with the reserved bits zero."""
    return _whole_codebooks(Cell(0, cell.prb, tdd=cell.tdd))


def likeliest(
    received: Floats, cell: Cell, book: Codebook, variant_priors: Floats, candidate: Candidate | None = None
) -> Guess | None:
    """The best grant for the common search space's soft bits, in one candidate or any.

    `variant_priors` is float32 ln P(variant) [VARIANTS].
    """
    places = _PLACES if candidate is None else _PLACES[CANDIDATES.index(candidate) :][:1]
    log_odds, place, row, variant = _best(
        received, places, book.order, book.signs, book.priors, book.flips, variant_priors
    )
    if log_odds < IMPOSSIBLE / 2:
        return None
    payload = book.payloads[row] | variant_payload(cell, book.dci_format, variant)
    return Guess(log_odds - 1.5, Dci(book.dci_format, payload, candidate or CANDIDATES[place]))  # ln of 4 or 5 places


def consistency(sums: Floats, squares: Floats, cell: Cell) -> Floats:
    """float32 [row, candidate]: how far the bits that repeat in a grant agree, in standard deviations of chance.

    `sums` [row, soft bit] adds the soft bits of some subframes, and `squares` their squares. Rate matching repeats bits
    within one subframe too. This finds where to search, at a thousandth of the cost of searching.
    """
    scores = np.zeros((len(dci.FORMATS), len(sums), len(CANDIDATES)), np.float32)
    for dci_format, out in zip(dci.FORMATS, scores, strict=True):
        _consistency(sums, squares, _PLACES, len(matching_order(cell, dci_format)), out)
    return scores.max(axis=0)


def padded(received: Floats) -> Floats:
    """The soft bits, capped, in an array of the common search space's greatest length."""
    whole = np.zeros(16 * CCE_BITS, np.float32)
    np.clip(received, -SOFT_LIMIT, SOFT_LIMIT, out=whole[: len(received)])
    return whole


@kernel
def _consistency(sums: Floats, squares: Floats, places: Indices, period: int, scores: Floats) -> None:
    for row in range(len(sums)):
        for place in range(len(places)):
            excess, variance = 0.0, 1e-9
            for first in range(places[place, 0], places[place, 0] + period):
                total, square = 0.0, 0.0
                for i in range(first, places[place, 1], period):
                    total, square = total + sums[row, i], square + squares[row, i]
                excess, variance = excess + total * total - square, variance + 2 * square * square
            scores[row, place] = excess / np.sqrt(variance)


@kernel
def _score_variants(soft: Floats, signs: Floats, flips: Indices, scores: Floats) -> None:
    """`scores` [variant, 8] of eight payloads, whose codewords have `signs` [coded bit, 8]."""
    for variant in range(VARIANTS):
        store(scores, LANES * variant, splat(0))
    for bit in range(len(soft)):
        at = LANES * flips[bit]
        store(scores, at, load(scores, at) + splat(soft[bit]) * load(signs, LANES * bit))
    for stride in (LANES, 4 * LANES, 16 * LANES, 64 * LANES):  # two stages of the transform at a time
        for first in range(0, LANES * VARIANTS, 4 * stride):
            for at in range(first, first + stride, LANES):
                a, b = load(scores, at), load(scores, at + stride)
                c, d = load(scores, at + 2 * stride), load(scores, at + 3 * stride)
                store(scores, at, (a + b) + (c + d))
                store(scores, at + stride, (a - b) + (c - d))
                store(scores, at + 2 * stride, (a + b) - (c + d))
                store(scores, at + 3 * stride, (a - b) - (c - d))


@kernel
def _best(
    received: Floats,
    places: Indices,
    order: Indices,
    signs: Floats,
    priors: Floats,
    flips: Indices,
    variant_priors: Floats,
) -> tuple[float, int, int, int]:
    best, best_place, best_row, best_variant = IMPOSSIBLE, 0, 0, 0
    scores, soft = np.empty((VARIANTS, LANES), np.float32), np.empty(len(order), np.float32)
    for place in range(len(places)):
        if places[place, 1] > len(received):
            continue
        for bit in range(len(soft)):
            soft[bit] = 0
        by_chance, turn = 0.0, 0
        for value in received[places[place, 0] : places[place, 1]]:
            half = min(max(value, -SOFT_LIMIT), SOFT_LIMIT) / 2
            soft[order[turn]] += half
            turn = turn + 1 if turn + 1 < len(order) else 0
            if half != 0:
                by_chance += np.log(np.cosh(np.float32(half)))
        for group in range(len(signs)):
            _score_variants(soft, signs[group], flips, scores)
            highest = splat(IMPOSSIBLE)
            for variant in range(VARIANTS):
                highest = maximum(highest, load(scores, LANES * variant) + splat(variant_priors[variant]))
            if lane_max(highest + load(priors, LANES * group)) - by_chance > best:
                for variant in range(VARIANTS):
                    for lane in range(LANES):
                        odds = (
                            scores[variant, lane] + variant_priors[variant] + priors[LANES * group + lane] - by_chance
                        )
                        if odds > best:
                            best, best_place, best_row, best_variant = odds, place, LANES * group + lane, variant
    return best, best_place, best_row, best_variant
