"""What one subframe's control region shows, under each layout that it may have."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from sdr_pws.arrays import Floats
from sdr_pws.phy import pdcch
from sdr_pws.phy.cell import Cell, Subframe
from sdr_pws.phy.control_region import CCE_ELEMENTS, possible_cfis
from sdr_pws.phy.diversity import Observation, capacity_bits

# In bits that four control channel elements carry. A grant and its CRC have 24 to 47; noise seems to carry 55.
_CLEAR_BITS, _FAIR_BITS, _DECODABLE_BITS = 100.0, 60.0, 18.0
_UNLIKELY_NATS = 9.0


class Layout(NamedTuple):
    """A subframe's shape and CFI, ln of their chance, and the common search space's soft bits under them."""

    subframe: Subframe
    cfi: int
    log_chance: float
    received: Floats


class Control:
    """Each part is worked out when it is first needed, and only while the observation holds.

    A neighbour's control region can make PCFICH both sure and wrong, so without `trust_pcfich` no CFI is left out.
    """

    def __init__(
        self, observation: Observation, cell: Cell, shapes: tuple[Subframe, ...], trust_pcfich: bool = True
    ) -> None:
        self._observation, self._cell, self._shapes = observation, cell, shapes
        likelihoods, cfis = pdcch.cfi_log_likelihoods(observation, cell, shapes[0]), possible_cfis(cell, shapes[0])
        ranked = sorted(((likelihoods[cfi - 1], cfi) for cfi in cfis), reverse=True)
        nats = {cfi: likelihood - ranked[0][0] for likelihood, cfi in ranked}
        total = math.log(len(shapes) * sum(map(math.exp, nats.values())))
        self._untried = [
            (shape, cfi, max(nats[cfi], -_UNLIKELY_NATS) - total)
            for cfi in nats
            if not trust_pcfich or nats[cfi] > -_UNLIKELY_NATS
            for shape in shapes
        ]
        self._tried: list[Layout] = []
        self._largest_cfi = cfis[-1]

    @property
    def layouts(self) -> list[Layout]:
        """The likeliest first."""
        return list(self._each_layout())

    @cached_property
    def capacity_bits(self) -> float:
        """What a grant of aggregation level 4 could carry. The largest control region is never too small to tell."""
        elements = pdcch.common_elements(self._cell, self._shapes[0], self._largest_cfi)
        return capacity_bits(*self._observation, elements) * 4 * CCE_ELEMENTS / max(len(elements), 1)

    @property
    def is_clear(self) -> bool:
        """Whether a grant would surely have been decoded, so that finding none means that none was sent."""
        return self.capacity_bits >= _CLEAR_BITS

    @property
    def is_fair(self) -> bool:
        """Whether a grant would more often than not be decoded."""
        return self.capacity_bits >= _FAIR_BITS

    def decode(self, rnti: int, likeliest: pdcch.Dci | None = None) -> tuple[Layout, pdcch.Dci] | None:
        if likeliest or self.capacity_bits >= _DECODABLE_BITS:
            for layout in self._each_layout():
                if message := pdcch.find_dci(layout.received, self._cell, rnti, likeliest):
                    return layout, message
        return None

    def _each_layout(self) -> Iterator[Layout]:
        yield from self._tried
        while self._untried:
            shape, cfi, log_chance = self._untried.pop(0)
            received = pdcch.received_bits(self._observation, self._cell, shape, cfi)
            self._tried.append(Layout(shape, cfi, log_chance, received))
            yield self._tried[-1]
