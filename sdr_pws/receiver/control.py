"""What one subframe's control region shows, under each layout that it may have."""

import math
from typing import NamedTuple

from sdr_pws.arrays import Floats
from sdr_pws.phy import pdcch
from sdr_pws.phy.cell import Cell, Subframe
from sdr_pws.phy.control_region import CCE_ELEMENTS, possible_cfis
from sdr_pws.phy.diversity import Observation, capacity_bits

# In bits that four control channel elements carry. A grant and its CRC have 24 to 47, and noise alone seems to carry 55.
_CLEAR_BITS = 100.0
DECODABLE_BITS = 18.0
_UNLIKELY_NATS = 9.0


class Layout(NamedTuple):
    """A subframe's shape and CFI, ln of their chance, and the common search space's soft bits under them."""

    subframe: Subframe
    cfi: int
    log_chance: float
    received: Floats


class Control(NamedTuple):
    """`layouts` has the likeliest first. `capacity_bits` is what a grant of aggregation level 4 could carry."""

    layouts: list[Layout]
    capacity_bits: float

    @property
    def is_clear(self) -> bool:
        """Whether a grant would surely have been decoded, so that finding none means that none was sent."""
        return self.capacity_bits >= _CLEAR_BITS

    def decode(self, cell: Cell, rnti: int, likeliest: pdcch.Dci | None = None) -> tuple[Layout, pdcch.Dci] | None:
        if self.capacity_bits >= DECODABLE_BITS:
            for layout in self.layouts:
                if message := pdcch.find_dci(layout.received, cell, rnti, likeliest):
                    return layout, message
        return None


def read_control(
    observation: Observation, cell: Cell, shapes: tuple[Subframe, ...], trust_pcfich: bool = True
) -> Control:
    """A neighbour's control region can make PCFICH both sure and wrong, so without `trust_pcfich` no CFI is left out."""
    likelihoods = pdcch.cfi_log_likelihoods(observation, cell, shapes[0])
    cfis = sorted(possible_cfis(cell, shapes[0]), key=lambda cfi: -likelihoods[cfi - 1])
    best = likelihoods[cfis[0] - 1]
    layouts = []
    total = len(shapes) * sum(math.exp(likelihoods[cfi - 1] - best) for cfi in cfis)
    for cfi in cfis:
        if not trust_pcfich or best - likelihoods[cfi - 1] < _UNLIKELY_NATS:
            log_chance = max(likelihoods[cfi - 1] - best, -_UNLIKELY_NATS) - math.log(total)
            for shape in shapes:
                layouts.append(Layout(shape, cfi, log_chance, pdcch.received_bits(observation, cell, shape, cfi)))
    # The largest control region is never too small to measure.
    elements = pdcch.common_elements(cell, shapes[0], max(cfis))
    capacity = capacity_bits(*observation, elements)
    return Control(layouts, capacity * 4 * CCE_ELEMENTS / max(len(elements), 1))
