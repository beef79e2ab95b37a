"""Where PCFICH, PHICH and PDCCH lie in the control region (TS 36.211 6.2.4, 6.7.4, 6.8.5 and 6.9.3).

A resource element group is named (symbol, lowest subcarrier). Element lists are int32 [n, 2] of (symbol, subcarrier).
"""

import math
from functools import lru_cache

import numpy as np

from sdr_pws.arrays import Indices
from sdr_pws.fec.ratematch import convolutional_interleaver
from sdr_pws.phy.cell import PHICH_RESOURCES, Cell, Subframe

CCE_ELEMENTS = 36
Group = tuple[int, int]


def control_symbols(cell: Cell, cfi: int) -> int:
    """TS 36.212 5.3.4."""
    return cfi + (cell.prb <= 10)


def _is_shortened(cell: Cell, subframe: Subframe) -> bool:
    """Whether the control region has two symbols at most (table 6.7-1)."""
    return subframe.mbsfn or (cell.tdd and subframe.number in (1, 6))


@lru_cache(maxsize=256)
def possible_cfis(cell: Cell, subframe: Subframe) -> tuple[int, ...]:
    """The values that leave room for the PHICH (table 6.9.3-1) and keep within table 6.7-1."""
    shortened = _is_shortened(cell, subframe)
    least = (2 if shortened else 3) if cell.phich_extended else 1
    if subframe.mbsfn and cell.ports == 4:  # the pilots of ports 2 and 3 are in the second symbol
        least = 2
    return tuple(cfi for cfi in (1, 2, 3) if least <= control_symbols(cell, cfi) <= (2 if shortened else 4))


def _group_width(cell: Cell, symbol: int) -> int:
    has_pilots = symbol == 0 or (symbol == 1 and cell.ports == 4) or (symbol == 3 and cell.extended_cp)
    return 6 if has_pilots else 4


def _groups(cell: Cell, symbol: int) -> list[Group]:
    return [(symbol, k) for k in range(0, cell.subcarriers, _group_width(cell, symbol))]


def group_elements(cell: Cell, groups: list[Group]) -> Indices:
    """Four elements for each group. The pilots of port 1 are stepped over even when it is not in use."""
    elements = [
        (symbol, k)
        for symbol, first in groups
        for width in [_group_width(cell, symbol)]
        for k in range(first, first + width)
        if width == 4 or k % 3 != cell.pci % 3
    ]
    return np.array(elements, np.int32).reshape(-1, 2)


def pcfich_groups(cell: Cell) -> list[Group]:
    first = 6 * (cell.pci % (2 * cell.prb))
    return [(0, (first + i * cell.prb // 2 * 6) % cell.subcarriers) for i in range(4)]


def phich_groups(cell: Cell, subframe: Subframe) -> list[Group]:
    """Three groups for each mapping unit. The extended prefix has twice the PHICH groups, two to a unit."""
    units = subframe.phich_factor * math.ceil(PHICH_RESOURCES[cell.phich_resource] * cell.prb / 8)
    taken = pcfich_groups(cell)
    free = [[group for group in _groups(cell, symbol) if group not in taken] for symbol in range(3)]
    two_symbols = cell.phich_extended and _is_shortened(cell, subframe)
    groups = []
    for unit in range(units):
        for i in range(3):
            symbol = (unit // 2 + i + 1) % 2 if two_symbols else i if cell.phich_extended else 0
            count = len(free[symbol])
            place = cell.pci * count // len(free[1 if two_symbols else 0]) + unit + i * count // 3
            groups.append(free[symbol][place % count])
    return groups


@lru_cache(maxsize=128)
def pcfich_elements(cell: Cell) -> Indices:
    return group_elements(cell, pcfich_groups(cell))


def pdcch_elements(cell: Cell, subframe: Subframe, cfi: int) -> Indices:
    """The elements of every whole control channel element, in the order of the multiplexed PDCCH symbols."""
    # Subframes differ only in m_i and in being shortened, so they share their maps.
    return _pdcch_elements(cell, Subframe(0, 0, subframe.phich_factor, _is_shortened(cell, subframe)), cfi)


@lru_cache(maxsize=256)
def _pdcch_elements(cell: Cell, subframe: Subframe, cfi: int) -> Indices:
    taken = {*pcfich_groups(cell), *phich_groups(cell, subframe)}
    free = [g for symbol in range(control_symbols(cell, cfi)) for g in _groups(cell, symbol) if g not in taken]
    free.sort(key=lambda group: group[::-1])
    quadruplet_in_group = np.roll(convolutional_interleaver(len(free)), -cell.pci)
    whole = len(free) // 9 * 9
    return group_elements(cell, [free[group] for group in np.argsort(quadruplet_in_group)[:whole]])
