"""Adds up the soft bits of copies of a block until it decodes, and holds each result to the proof that we ask for.

Copies are matched by their likeness to the newest one, so old soft bits can help a new block and never hold it back.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sdr_pws.arrays import Floats
from sdr_pws.fec import turbo
from sdr_pws.fec.evidence import SOFT_LIMIT, evidence_bits, information_bits
from sdr_pws.fec.likeness import gather_alike, likeness

MAX_COPIES = 96
_MAX_KNOWN = 32
# Evidence asked for beyond the block's own length. docs/sensitivity.md turns this into a rate of false blocks.
MARGIN_BITS = 48
# The soft bits' scale is known only roughly, so decoding is tried a little before it should be able to succeed.
_LEAST_INFORMATION_SHARE = 0.85
_RECOGNISED_NATS = 12.0
_UNRELATED_NATS = 0.5
_MOST_UNRELATED_TRIES = 4


@dataclass
class _Known:
    """A decoded block's codeword as soft bits, and the sum of what has been taken for it since it last decoded."""

    codeword: Floats
    taken: Floats | None = None


class Combiner:
    """With `combining` false, each copy stands alone."""

    def __init__(self, combining: bool = True) -> None:
        self._combining = combining
        self._copies: deque[tuple[int, Floats]] = deque(maxlen=MAX_COPIES)
        self._known: dict[bytes, _Known] = {}

    def decode(self, soft: Floats) -> bytes | None:
        """The block in these soft bits [3 * (K + 4)] alone."""
        size = len(soft) // 3 - 4
        if information_bits(soft) < _LEAST_INFORMATION_SHARE * size or (block := turbo.decode(soft)) is None:
            return None
        if block not in self._known:
            codeword = turbo.encode(block)
            if evidence_bits(soft, codeword) < 8 * len(block) + MARGIN_BITS:
                return None
            self._known[block] = _Known(SOFT_LIMIT * (1 - 2 * codeword.astype(np.float32)))
            if len(self._known) > _MAX_KNOWN:
                del self._known[next(iter(self._known))]
        return block

    def add(self, soft: Floats, window: int) -> bytes | None:
        """The block of which this is a copy, if it can now be told. Copies in one `window` are presumed alike."""
        block = self.decode(soft)
        if block or not self._combining or not soft.any():
            return block
        if block := self._recognise(soft):
            return block
        self._copies.append((window, soft))
        for total in self._sums(window, len(soft)):
            if block := self.decode(total):
                self._drop_copies_of(self._known[block].codeword)
                return block
        return None

    def _recognise(self, soft: Floats) -> bytes | None:
        same_size = [block for block, known in self._known.items() if len(known.codeword) == len(soft)]
        nats, block = max(
            ((likeness(soft, self._known[block].codeword), block) for block in same_size), default=(0, b"")
        )
        if nats < _RECOGNISED_NATS:
            return None
        # A new block could resemble an old one. It then shows when the sum decodes.
        known = self._known[block]
        known.taken = soft if known.taken is None else known.taken + soft
        if decoded := self.decode(known.taken):
            known.taken = None
        return decoded or block

    def _sums(self, window: int, length: int) -> Iterator[Floats]:
        held = [copy for copy in self._copies if len(copy[1]) == length]
        chosen = np.empty(len(held), np.bool_)
        total = gather_alike(np.stack([soft for _, soft in held]), chosen)
        if chosen.sum() > 1:
            yield total
        # Other redundancy versions, or other parts of a message that is wider than the radio, may share no bits.
        rest = [copy for copy, taken in zip(held, chosen, strict=True) if not taken]
        if same_window := [soft for other, soft in rest if other == window]:
            total = total + sum(same_window)
            yield total
        unrelated = [soft for other, soft in rest if other != window and abs(likeness(total, soft)) < _UNRELATED_NATS]
        for soft in unrelated[: -_MOST_UNRELATED_TRIES - 1 : -1]:
            yield total + soft

    def _drop_copies_of(self, codeword: Floats) -> None:
        kept = [copy for copy in self._copies if len(copy[1]) != len(codeword) or likeness(copy[1], codeword) < 2]
        self._copies = deque(kept, MAX_COPIES)
