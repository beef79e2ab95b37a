"""Cell-specific reference signals (TS 36.211 6.10.1), here called pilots."""

from functools import lru_cache

import numpy as np

from sdr_pws.arrays import Complexes, Indices
from sdr_pws.phy.cell import Cell
from sdr_pws.phy.sequences import gold, qpsk

PILOT_SPACING = 6
_MAX_PRB = 110


def pilot_symbols(cell: Cell, port: int) -> tuple[int, ...]:
    """The symbols of a subframe in which this port sends pilots."""
    slot = cell.slot_symbols
    return (0, slot - 3, slot, 2 * slot - 3) if port < 2 else (1, slot + 1)


@lru_cache(maxsize=128)
def pilot_shifts(cell: Cell) -> Indices:
    """6.10.1.2: int32 [4 ports, symbol], the first pilot's subcarrier, or -1 where the port has none."""
    shifts = np.full((4, cell.symbols), -1, np.int32)
    for port, offsets in enumerate([(0, 3, 0, 3), (3, 0, 3, 0), (0, 3), (3, 6)]):
        shifts[port, list(pilot_symbols(cell, port))] = (np.array(offsets) + cell.pci) % PILOT_SPACING
    return shifts


@lru_cache(maxsize=128)
def pilot_values(cell: Cell) -> Complexes:
    """6.10.1.1: complex64 [symbol of the frame, 2 * prb], zero in symbols without pilots. All ports share them."""
    values = np.zeros((10 * cell.symbols, 2 * cell.prb), np.complex64)
    for slot in range(20):
        for symbol in (0, 1, cell.slot_symbols - 3):
            c_init = 2**10 * (7 * (slot + 1) + symbol + 1) * (2 * cell.pci + 1) + 2 * cell.pci + (not cell.extended_cp)
            sequence = qpsk(gold(c_init, 4 * _MAX_PRB))
            values[slot * cell.slot_symbols + symbol] = sequence[_MAX_PRB - cell.prb : _MAX_PRB + cell.prb]
    return values


def pilot_mask(cell: Cell, ports: int) -> np.ndarray:
    """bool [symbol, subcarrier]: the elements that the pilots of the first `ports` ports take."""
    return (pilot_shifts(cell)[:ports, :, None] == np.arange(cell.subcarriers) % PILOT_SPACING).any(axis=0)


def elements_of(mask: np.ndarray) -> Indices:
    """int32 [n, 2]: the (symbol, subcarrier) pairs of a mask in the order of mapping, subcarriers first."""
    return np.ascontiguousarray(np.argwhere(mask), np.int32)
