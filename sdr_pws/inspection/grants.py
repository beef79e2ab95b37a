"""Where a subframe's broadcasts lie: as its control region says, or as a block that is already known suggests."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from sdr_pws.arrays import Floats, Indices
from sdr_pws.fec import ratematch
from sdr_pws.fec.evidence import evidence_bits
from sdr_pws.phy import dci, dci_search, pdcch, pdsch, pdsch_search
from sdr_pws.phy.cell import Cell, Subframe
from sdr_pws.phy.control_region import CCE_ELEMENTS, pdcch_elements, possible_cfis
from sdr_pws.phy.diversity import Observation


class Place(NamedTuple):
    """Where a block lies in a subframe. `message` is the control information that says so, if any was seen."""

    subframe: Subframe
    cfi: int
    grant: dci.Grant
    message: pdcch.Dci | None

    def block_elements(self, cell: Cell) -> Indices:
        return pdsch.pdsch_elements(cell, self.subframe, self.cfi, self.grant.allocation)

    def grant_elements(self, cell: Cell) -> Indices:
        first, level = self.message.candidate if self.message else (0, 0)
        return pdcch_elements(cell, self.subframe, self.cfi)[first * CCE_ELEMENTS : (first + level) * CCE_ELEMENTS]


def likely_cfis(observation: Observation, cell: Cell, shape: Subframe) -> list[int]:
    """All that are possible, the likeliest first."""
    likelihoods = pdcch.cfi_log_likelihoods(observation, cell, shape)
    return sorted(possible_cfis(cell, shape), key=lambda cfi: -likelihoods[cfi - 1])


def granted(observation: Observation, cell: Cell, shapes: tuple[Subframe, ...], rnti: int) -> Place | None:
    for cfi, shape in product(likely_cfis(observation, cell, shapes[0]), shapes):
        received = pdcch.received_bits(observation, cell, shape, cfi)
        message = pdcch.find_dci(received, cell, rnti)
        if message and (grant := dci.unpack(cell, message.dci_format, message.payload)):
            return Place(shape, cfi, grant, _at_true_level(received, cell, rnti, message))
    return None


def _at_true_level(received: Floats, cell: Cell, rnti: int, message: pdcch.Dci) -> pdcch.Dci:
    """A grant in four control channel elements also decodes from eight, of which the rest are someone else's."""
    coded = pdcch.coded_bits(cell, message.dci_format, message.payload, rnti)

    def evidence(candidate: pdcch.Candidate) -> float:
        soft = received[candidate.bits]
        return evidence_bits(soft, ratematch.match(coded, pdcch.matching_order(cell, message.dci_format), len(soft)))

    return message._replace(candidate=max(pdcch.candidates(len(received) // pdcch.CCE_BITS), key=evidence))


def guessed(
    observation: Observation, cell: Cell, shapes: tuple[Subframe, ...], block_bits: int, *, blind: bool
) -> Iterator[Place]:
    """The likeliest grants for a block of this size and, with `blind`, those that PDSCH alone suggests."""
    cfis = possible_cfis(cell, shapes[0])
    for cfi, shape, book in product(cfis, shapes, dci_search.whole_codebooks(cell)):
        fits = dci_search.variant_sizes(book.dci_format) == block_bits
        priors = np.where(fits, 0, dci_search.IMPOSSIBLE).astype(np.float32)
        guess = dci_search.likeliest(pdcch.received_bits(observation, cell, shape, cfi), cell, book, priors)
        grant = guess and dci.unpack(cell, guess.message.dci_format, guess.message.payload)
        if guess and grant and grant.block_bits == block_bits:
            yield Place(shape, cfi, grant, guess.message)
    if blind:
        allocations = pdsch_search.plausible_allocations(observation, cell, shapes[0])
        for cfi in cfis:
            for match in pdsch_search.find_blocks(observation, cell, shapes[0], cfi, allocations):
                if match.grant.block_bits == block_bits:
                    yield Place(shapes[0], cfi, match.grant, None)
