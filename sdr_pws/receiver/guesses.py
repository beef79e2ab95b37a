"""Guesses at a message's grants where PDCCH is too weak or too little in view to decode. Only a block proves one.

The cheapest come first: what the message had before, then every grant, then PDSCH with no grant at all.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sdr_pws.arrays import Floats
from sdr_pws.phy import dci, dci_search, pdsch_search
from sdr_pws.phy.allocation import Allocation
from sdr_pws.phy.cell import SI_RNTI, Cell, Subframe
from sdr_pws.phy.dci_search import IMPOSSIBLE, Codebook, Guess
from sdr_pws.phy.diversity import Observation
from sdr_pws.phy.pdcch import CANDIDATES, Candidate, Dci, find_dci
from sdr_pws.receiver.budget import Share
from sdr_pws.receiver.control import Control, Layout
from sdr_pws.simd import LANES

# In ln of the odds. A guess is used from the first where a grant is expected and the second elsewhere, remembered from
# the third, and ends the search from the last.
_EXPECTED_NATS, LIKELY_NATS, TRUSTED_NATS, SURE_NATS = -1.0, 3.0, 7.0, 14.0
# Below this many bits in a grant of aggregation level 4, no single subframe picks one grant out of all.
_SEARCHABLE_BITS = 7.0
# A blind search of PDSCH tries up to a hundred thousand grants, which its odds must pay for.
_BLIND_NATS = 11.5
_BLIND_TRIES = 3
# The work of one payload in all of the common search space, and of one allocation on PDSCH.
_PAYLOAD_MS, _ALLOCATION_MS = 1e-3, 0.04
_FADING = 0.9  # of the sums, at each window
_CONSISTENT_SIGMAS, _SPENT_SIGMAS = 2.5, 8.0


class Finding(NamedTuple):
    """A grant and ln of the odds that it was sent, which are infinite if its CRC held."""

    subframe: Subframe
    cfi: int
    grant: dci.Grant
    nats: float
    message: Dci | None = None


class Guesser:
    """Remembers one message's grants. `templates_learnt` counts the allocations that it has come to know."""

    def __init__(self, cell: Cell, share: Share) -> None:
        self.templates_learnt = 0
        self._cell, self._share = cell, share
        self._payloads: dict[str, tuple[int, ...]] = {}
        self._sizes: tuple[int, ...] = ()
        self._versions: dict[int, int | None] = {}
        self._blind: deque[Allocation] = deque(maxlen=4)
        self._sums: dict[tuple[int, Subframe, int], Floats] = {}

    def learn(self, offset: int, finding: Finding) -> None:
        """Remember a grant that is trusted or proven, which was `offset` subframes into its window."""
        grant = finding.grant
        self._versions[offset] = grant.redundancy_version
        if grant.block_bits not in self._sizes:
            self._sizes = (*self._sizes[-3:], grant.block_bits)
        if finding.message:
            dci_format, payload = finding.message.dci_format, dci_search.without_variant(self._cell, finding.message)
            if payload not in (known := self._payloads.get(dci_format, ())):
                self._payloads[dci_format] = (*known[1 - LANES :], payload)
                self.templates_learnt += 1
        elif grant.allocation not in self._blind:
            self._blind.append(grant.allocation)
            self.templates_learnt += 1

    def guesses(
        self, observation: Observation, control: Control, offset: int, *, expected: bool, deep: bool, blind: bool
    ) -> Iterator[Finding]:
        """`deep` allows the costly searches, and `blind` says that PDSCH may be readable where PDCCH is not."""
        books = [dci_search.codebook(self._cell, *known) for known in self._payloads.items()]
        found = self._best(control.layouts, books, self._sizes, self._versions.get(offset))
        if found and found.nats > (_EXPECTED_NATS if expected else LIKELY_NATS):
            yield found
        if deep and control.capacity_bits > _SEARCHABLE_BITS and not (found and found.nats > TRUSTED_NATS):
            layouts = [layout for layout in control.layouts if layout.log_chance > -4]
            books = dci_search.whole_codebooks(self._cell)
            self._share.charge(_PAYLOAD_MS * len(layouts) * sum(len(book.payloads) for book in books))
            other = self._best(layouts, books)
            if other and other.nats > LIKELY_NATS and not (found and found.grant == other.grant):
                yield (found := other)
        if blind and (deep or self._blind) and not (found and found.nats > SURE_NATS):
            yield from self._search_pdsch(observation, control, deep)

    def accumulate(self, control: Control, offset: int) -> None:
        """Add a subframe that gave no grant to those at the same place in earlier windows."""
        for layout in control.layouts:
            soft = dci_search.padded(layout.received) * np.float32(math.exp(layout.log_chance))
            key = offset, layout.subframe, layout.cfi
            if key not in self._sums:
                self._sums[key] = np.zeros((2, len(soft)), np.float32)
            sums, squares = self._sums[key]
            sums *= _FADING
            sums += soft
            squares *= _FADING**2
            squares += soft * soft

    def search_sums(self) -> None:
        """Learn a grant that has repeated from window to window, though no one of them showed it."""
        if not self._sums:
            return
        keys, (sums, squares) = list(self._sums), np.stack(list(self._sums.values()), axis=1)
        sigmas = dci_search.consistency(sums, squares, self._cell)
        row, place = np.unravel_index(sigmas.argmax(), sigmas.shape)
        if sigmas[row, place] > _CONSISTENT_SIGMAS:
            offset, subframe, cfi = keys[row]
            layouts, books = [Layout(subframe, cfi, 0.0, sums[row])], dci_search.whole_codebooks(self._cell)
            found = self._best(layouts, books, candidate=CANDIDATES[place])
            # The list has no grant with reserved bits set, which some cells send. Decoding allows for them.
            if message := find_dci(sums[row], self._cell, SI_RNTI):
                grant = dci.unpack(self._cell, message.dci_format, message.payload)
                found = grant and Finding(subframe, cfi, grant, math.inf, message)
            if found and found.nats > TRUSTED_NATS:
                self.learn(offset, found)
            if sigmas[row, place] > _SPENT_SIGMAS:  # Whatever repeats there, others must get their turn.
                del self._sums[keys[row]]

    def _best(
        self,
        layouts: list[Layout],
        books: list[Codebook],
        sizes: tuple[int, ...] = (),
        version: int | None = None,
        candidate: Candidate | None = None,
    ) -> Finding | None:
        best: tuple[float, Layout, Guess] | None = None
        for book in books:
            priors = _variant_priors(book.dci_format, sizes, version)
            for layout in layouts:
                guess = dci_search.likeliest(layout.received, self._cell, book, priors, candidate)
                if guess and (not best or guess.log_odds + layout.log_chance > best[0]):
                    best = guess.log_odds + layout.log_chance, layout, guess
        if not best:
            return None
        nats, layout, (_, message) = best
        grant = dci.unpack(self._cell, message.dci_format, message.payload)
        return grant and Finding(layout.subframe, layout.cfi, grant, nats, message)

    def _search_pdsch(self, observation: Observation, control: Control, deep: bool) -> Iterator[Finding]:
        subframe = control.layouts[0].subframe
        cfis = dict.fromkeys(layout.cfi for layout in control.layouts)
        for allocations in (list(self._blind), *([None] if deep else [])):
            if allocations is None:
                allocations = pdsch_search.plausible_allocations(observation, self._cell, subframe)
                self._share.charge(_ALLOCATION_MS * len(allocations) * len(cfis))
            if allocations:
                find = pdsch_search.find_blocks
                matches = [match for cfi in cfis for match in find(observation, self._cell, subframe, cfi, allocations)]
                for match in sorted(matches, reverse=True)[:_BLIND_TRIES]:
                    # Neighbouring grants share their opening bits, so only a block makes one trusted.
                    yield Finding(
                        subframe, match.cfi, match.grant, min(math.log(match.ratio) - _BLIND_NATS, LIKELY_NATS)
                    )


@lru_cache(maxsize=128)
def _variant_priors(dci_format: str, sizes: tuple[int, ...], version: int | None) -> Floats:
    """Most of the chance goes to the sizes that the message has had, and the version that this subframe had."""
    all_sizes = dci_search.variant_sizes(dci_format)
    familiar = np.isin(all_sizes, sizes)
    same_version = familiar & (np.arange(len(all_sizes)) % 4 == version)
    chances = sum(
        share * chosen / max(chosen.sum(), 1)
        for share, chosen in ((1, all_sizes > 0), (2, familiar), (5, same_version))
    )
    return np.where(all_sizes > 0, np.log(chances / np.sum(chances) + 1e-30), IMPOSSIBLE).astype(np.float32)
