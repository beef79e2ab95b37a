"""A tracked cell's subframes, demodulated and with their channel, as far as the radio sees them."""

from functools import cached_property, lru_cache

import numpy as np

from sdr_pws.arrays import Complexes
from sdr_pws.phy.cell import DWPTS_SYMBOLS, SUBFRAME_S, Cell, Subframe, downlink_subframe, possible_subframes
from sdr_pws.phy.control_region import control_symbols
from sdr_pws.phy.diversity import Observation
from sdr_pws.phy.estimation import observe
from sdr_pws.phy.ofdm import Timing, demodulate, subcarriers_in_view
from sdr_pws.phy.pdsch import carries_pdsch
from sdr_pws.phy.reference import pilot_symbols
from sdr_pws.phy.wiener import design
from sdr_pws.receiver.tracker import LEAST_SUBCARRIERS, Tracker
from sdr_pws.rrc.messages import Sib1, Sib2
from sdr_pws.rrc.schedule import is_mbsfn

# Above this a subframe's own pilots are enough, and those of its first symbols are enough for its control region.
STRONG_SINR_DB = 6.0


def is_narrow(cell: Cell, seen: range) -> bool:
    return len(seen) < 0.9 * cell.subcarriers


def shows_middle(cell: Cell, seen: range) -> bool:
    """Whether these subcarriers hold the synchronisation signals, and so nearly all of PBCH."""
    return cell.central[6] in seen and cell.central[-6] in seen


class View:
    """An observation holds only until the next is made. `seen` is the subcarriers that the last one had."""

    def __init__(self, tracker: Tracker) -> None:
        self.tracker, self.cell = tracker, tracker.cell
        self.sib1: Sib1 | None = None
        self.sib2: Sib2 | None = None
        self.seen = range(self.cell.subcarriers)

    @cached_property
    def _grid(self) -> Complexes:
        """A subframe between its two neighbours."""
        return np.zeros((3 * self.cell.symbols, self.cell.subcarriers), np.complex64)

    @property
    def is_strong(self) -> bool:
        return self.tracker.meter.sinr_db >= STRONG_SINR_DB

    @property
    def is_narrow(self) -> bool:
        return is_narrow(self.cell, self.seen)

    def shapes(self, index: int) -> tuple[Subframe, ...]:
        """The shapes that a subframe may have, by what is known. None if it cannot carry a broadcast."""
        if self.sib2 and self.sib2.mbsfn and is_mbsfn(self.sib2, self.cell.tdd, index):
            return ()
        return _shapes(self.cell, index % 10, *self._tdd_configs())

    def control(self, index: int) -> Observation | None:
        """The symbols that the control region may take, from the pilots that even an MBSFN subframe has."""
        return self._observe(index, range(3), control_symbols(self.cell, 3))

    def whole(self, index: int, subframe: Subframe) -> Observation | None:
        symbols = self.cell.symbols
        if self.is_strong or subframe.symbols < symbols:
            return self._observe(index, range(subframe.symbols), subframe.symbols)
        first, stop = -symbols * self._has_all_pilots(index - 1), symbols * (1 + self._has_all_pilots(index + 1))
        return self._observe(index, range(first, stop), symbols)

    def _tdd_configs(self) -> tuple[int | None, int | None]:
        """Unknown until a SIB1 gives a pair that this cell can have."""
        sib1 = self.sib1
        if not sib1 or (sib1.special_subframe_config or 0) >= len(DWPTS_SYMBOLS[self.cell.extended_cp]):
            return None, None
        return sib1.tdd_config, sib1.special_subframe_config

    def _has_all_pilots(self, index: int) -> bool:
        if self.cell.tdd and None in self._tdd_configs():
            return False
        return any(shape.symbols == self.cell.symbols for shape in self.shapes(index))

    def _observe(self, index: int, pilot_span: range, symbols: int) -> Observation | None:
        tracker, cell = self.tracker, self.cell
        fix = tracker.fix_near(index)
        t, margin_s = fix.time_of(index), SUBFRAME_S if len(pilot_span) > cell.symbols else 0.0
        held = tracker.history.between(t, t + SUBFRAME_S * symbols / cell.symbols, tracker.mirrored, margin_s)
        if not held or tracker.is_silent(index):
            return None
        samples, stretch = held
        timing = Timing(t, fix.clock, fix.carrier_hz - stretch.center_hz)
        seen = subcarriers_in_view(cell, timing.offset_hz, samples.rate_hz)
        if len(seen) < LEAST_SUBCARRIERS:
            return None
        self.seen = seen
        demodulate(samples, timing, cell, seen, _symbols(cell, pilot_span, symbols), self._grid, cell.symbols)
        filters = design(cell, tracker.meter.channel, len(seen) // 6, pilot_span, symbols)
        return observe(self._grid, cell.symbols, cell, index % 10, seen, filters)


@lru_cache(maxsize=512)
def _shapes(cell: Cell, number: int, tdd_config: int | None, special_config: int | None) -> tuple[Subframe, ...]:
    if cell.tdd and (tdd_config is None or special_config is None):
        return possible_subframes(cell, number)
    subframe = downlink_subframe(cell, number, tdd_config, special_config)
    return (subframe,) if subframe and carries_pdsch(subframe) else ()


@lru_cache(maxsize=256)
def _symbols(cell: Cell, pilot_span: range, count: int) -> tuple[int, ...]:
    pilots = {symbol for port in range(cell.ports) for symbol in pilot_symbols(cell, port)}
    return tuple(sorted({*range(count), *(symbol for symbol in pilot_span if symbol % cell.symbols in pilots)}))
