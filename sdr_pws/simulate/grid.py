"""A subframe's resource elements on each antenna port (TS 36.211 6)."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from sdr_pws.arrays import Bits, Complexes, Indices
from sdr_pws.fec import ratematch
from sdr_pws.phy import dci, pbch, pdcch, pdsch
from sdr_pws.phy.allocation import Allocation, physical_blocks
from sdr_pws.phy.cell import Cell, Subframe, sync_symbols
from sdr_pws.phy.control_region import (
    CCE_ELEMENTS,
    control_symbols,
    group_elements,
    pcfich_elements,
    pdcch_elements,
    phich_groups,
)
from sdr_pws.phy.diversity import precode
from sdr_pws.phy.reference import PILOT_SPACING, pilot_shifts, pilot_symbols, pilot_values
from sdr_pws.phy.sequences import pss, qpsk, sss
from sdr_pws.simulate.cell import SimulatedCell
from sdr_pws.simulate.scheduler import Plan, Scheduler, Transmission

# fmt: off
LABELS = (
    "empty", "pilot", "pss", "sss", "pbch", "pcfich", "phich", "pdcch", "sib1", "si", "warning", "paging",
    "other control", "other data",
)
# fmt: on
_OTHERS_LEVEL = 4
_OTHERS_GRANTS = 64
_OTHERS_SYMBOLS = 1 << 17
_C_RNTIS = (0x003D, 0xFFF4)


@dataclass(frozen=True)
class ResourceGrid:
    """A subframe as sent.

    `elements` is complex64 [port, symbol, subcarrier], where a pilot has power 1. `labels` is uint8
    [symbol, subcarrier], each an index into LABELS. `cfi` is None in an uplink subframe.
    """

    elements: Complexes
    labels: NDArray[np.uint8]
    cfi: int | None = None
    transmissions: tuple[Transmission, ...] = ()


def _empty(cell: Cell) -> ResourceGrid:
    shape = (cell.symbols, cell.subcarriers)
    return ResourceGrid(np.zeros((cell.ports, *shape), np.complex64), np.zeros(shape, np.uint8))


def _put(grid: ResourceGrid, label: str, places: Indices, symbols: Complexes) -> None:
    """Send modulation symbols [n] with transmit diversity on the elements [n, 2]."""
    flat = places[:, 0] * grid.labels.shape[1] + places[:, 1]
    for port, precoded in zip(grid.elements, precode(symbols, len(grid.elements)), strict=True):
        port.ravel()[flat] = precoded
    grid.labels.ravel()[flat] = LABELS.index(label)


@lru_cache(maxsize=128)
def _constant_part(cell: Cell, subframe: Subframe, cfi: int) -> ResourceGrid:
    """Pilots, synchronisation signals (on port 0) and PCFICH."""
    grid = _empty(cell)
    end = control_symbols(cell, cfi) if subframe.mbsfn else subframe.symbols
    for port in range(cell.ports):
        for symbol in pilot_symbols(cell, port):
            if symbol < end:
                comb = slice(pilot_shifts(cell)[port, symbol], None, PILOT_SPACING)
                grid.elements[port, symbol, comb] = pilot_values(cell)[subframe.number * cell.symbols + symbol]
                grid.labels[symbol, comb] = LABELS.index("pilot")
    group, sector = divmod(cell.pci, 3)
    signals = {"pss": pss(sector), "sss": sss(sector)[group, subframe.number // 5]}
    middle = slice(cell.central.start + 5, cell.central.stop - 5)
    for (label, signal), place in zip(signals.items(), sync_symbols(cell.tdd, cell.extended_cp), strict=True):
        number, symbol = divmod(place, cell.symbols)
        if subframe.number % 5 == number:
            grid.elements[0, symbol, middle], grid.labels[symbol, middle] = signal, LABELS.index(label)
    _put(grid, "pcfich", pcfich_elements(cell), pdcch.modulate_cfi(cell, subframe, cfi))
    return grid


@cache
def _random_16qam() -> Complexes:
    levels = np.random.default_rng(0).choice(np.array([-3, -1, 1, 3], np.float32), 2 * _OTHERS_SYMBOLS)
    return (levels / np.float32(np.sqrt(10))).view(np.complex64)


@lru_cache(maxsize=16)
def _others_grants(cell: Cell) -> Bits:
    """uint8 [grant, bit]: real codewords to other RNTIs, which are likelier to fool a receiver than random bits are."""
    rng, size = np.random.default_rng(cell.pci), dci.payload_bits(cell, "1A")
    words = [
        pdcch.coded_bits(cell, "1A", int(rng.integers(1 << size)), int(rng.integers(*_C_RNTIS)))
        for _ in range(_OTHERS_GRANTS)
    ]
    order = pdcch.matching_order(cell, "1A")
    return np.array([ratematch.match(word, order, _OTHERS_LEVEL * pdcch.CCE_BITS) for word in words])


@lru_cache(maxsize=128)
def _others_room(cell: Cell, subframe: Subframe, cfi: int) -> tuple[Indices, NDArray[np.bool_], Bits]:
    """The PHICH's elements, the data region as a mask, and the PDCCH's scrambling sequence."""
    data = np.zeros((cell.symbols, cell.subcarriers), bool)
    if subframe.mbsfn:
        data[control_symbols(cell, cfi) :] = True
    elif pdsch.carries_pdsch(subframe):
        data[*pdsch.pdsch_elements(cell, subframe, cfi, Allocation(0, cell.prb)).T] = True
    scrambling = pdcch.scrambling(cell, subframe, 2 * len(pdcch_elements(cell, subframe, cfi)))
    return group_elements(cell, phich_groups(cell, subframe)), data, scrambling


def _add_others(grid: ResourceGrid, cell: Cell, plan: Plan, load: float, rng: np.random.Generator) -> None:
    """Give other users a share of the control channel elements and resource blocks that the plan leaves."""
    phich, data, scrambling = _others_room(cell, plan.subframe, plan.cfi)
    if rng.random() < load:
        _put(grid, "phich", phich, qpsk(rng.integers(2, size=2 * len(phich), dtype=np.uint8)))

    control = pdcch_elements(cell, plan.subframe, plan.cfi)
    busy = rng.random(-(-len(control) // (_OTHERS_LEVEL * CCE_ELEMENTS))) < load
    bits = _others_grants(cell)[rng.integers(_OTHERS_GRANTS, size=len(busy))].ravel()[: len(scrambling)]
    used = np.flatnonzero(busy.repeat(_OTHERS_LEVEL * CCE_ELEMENTS)[: len(control)])
    _put(grid, "other control", control[used], qpsk(bits ^ scrambling)[used])

    blocks = rng.random(cell.prb) < load
    for sent in plan.transmissions:
        for slot in physical_blocks(cell.prb, sent.allocation):
            blocks[list(slot)] = False
    taken = data & blocks.repeat(12)
    first = rng.integers(_OTHERS_SYMBOLS - grid.elements.size)
    symbols = _random_16qam()[first : first + grid.elements.size].reshape(grid.elements.shape)
    np.add(grid.elements, symbols * (taken * np.complex64(cell.ports**-0.5)), out=grid.elements)
    grid.labels[taken] = LABELS.index("other data")


_pbch_symbols = lru_cache(maxsize=1024)(pbch.modulate)
_pdcch_symbols = lru_cache(maxsize=1024)(pdcch.modulate)
_pdsch_symbols = lru_cache(maxsize=256)(pdsch.modulate)


def fill(cell: Cell, sfn: int, plan: Plan, load: float = 0.0, seed: int = 0) -> ResourceGrid:
    """The grid of a planned subframe."""
    subframe, cfi, transmissions = plan
    constant = _constant_part(cell, subframe, cfi)
    grid = ResourceGrid(constant.elements.copy(), constant.labels.copy(), cfi, transmissions)
    if load:
        _add_others(grid, cell, plan, load, np.random.default_rng([seed, cell.pci, sfn, subframe.number]))
    if subframe.number == 0:
        _put(grid, "pbch", pbch.pbch_elements(cell), _pbch_symbols(cell, sfn % 1024))
    for sent in transmissions:
        first, level = sent.dci.candidate
        control = pdcch_elements(cell, subframe, cfi)[first * CCE_ELEMENTS : (first + level) * CCE_ELEMENTS]
        _put(grid, "pdcch", control, _pdcch_symbols(cell, subframe, sent.rnti, sent.dci))
        shared = pdsch.pdsch_elements(cell, subframe, cfi, sent.allocation)
        symbols = _pdsch_symbols(cell, subframe, sent.rnti, sent.block, sent.redundancy_version, len(shared))
        _put(grid, sent.label, shared, symbols)
    return grid


_scheduler = lru_cache(maxsize=64)(Scheduler)


def resource_grid(cell: SimulatedCell, sfn: int, subframe: int, seed: int = 0) -> ResourceGrid:
    """What the cell sends in a subframe. `sfn` counts on past 1023, and `seed` draws the other users' traffic."""
    plan = _scheduler(cell).plan(10 * sfn + subframe)
    return _empty(cell.phy) if plan is None else fill(cell.phy, sfn, plan, cell.load, seed)
