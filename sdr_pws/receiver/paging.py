"""Reads the warning flags of paging (TS 36.331 5.3.2.3). Nothing else of a paging message leaves this module."""

from collections.abc import Iterator

from sdr_pws.phy import dci, pdsch
from sdr_pws.phy.cell import P_RNTI
from sdr_pws.receiver.combiner import Combiner
from sdr_pws.receiver.control import Control
from sdr_pws.receiver.view import View
from sdr_pws.rrc.decode import decode_pcch
from sdr_pws.rrc.messages import PagingFlags, RrcError

# The flags go to every handset, so any occasion serves, and every 32nd frame has one whatever SIB2 says (TS 36.304 7).
_INTERVAL_MS = 320
_LEAST_SINR_DB = -4.0


class PagingReader:
    """Reads one frame in 32, and all the frames round a change, to time it and to catch a short burst."""

    def __init__(self, view: View, first_index: int) -> None:
        self.view, self._next_index, self._attentive_until = view, first_index, first_index
        self._flagged = False

    def attend(self, index: int) -> None:
        """A warning may have begun near this subframe."""
        self._next_index, self._attentive_until = min(self._next_index, index - _INTERVAL_MS), index + _INTERVAL_MS

    def advance(self, until: int) -> Iterator[tuple[int, PagingFlags]]:
        """The subframes before `until` in which a flag was set."""
        number = 0 if self.view.cell.tdd else 9  # an occasion however many a frame has
        while True:
            first = max(self._next_index, self.view.tracker.first_index)
            attentive = first < self._attentive_until
            if (index := first + (number - first) % (10 if attentive else _INTERVAL_MS)) >= until:
                return
            flags = self._read(index) if self.view.tracker.meter.sinr_db > _LEAST_SINR_DB else None
            self._next_index, flagged = index + 1, flags is not None and flags != PagingFlags()
            if flagged and not (attentive or self._flagged):
                self._next_index, self._attentive_until = index + 1 - _INTERVAL_MS, index + 1
            elif flags and flagged:
                self._attentive_until = index
                yield index, flags
            self._flagged = flagged

    def _read(self, index: int) -> PagingFlags | None:
        view, cell, shapes = self.view, self.view.cell, self.view.shapes(index)
        observation = view.control(index) if view.is_strong else view.whole(index, shapes[0])
        found = observation and Control(observation, cell, shapes).decode(P_RNTI)
        if not found or not (observation := view.whole(index, shapes[0]) if view.is_strong else observation):
            return None
        layout, message = found
        grant = dci.unpack(cell, message.dci_format, message.payload)
        assert grant
        elements = pdsch.pdsch_elements(cell, layout.subframe, layout.cfi, grant.allocation)
        received = pdsch.received_bits(observation, cell, layout.subframe, P_RNTI, elements)
        # A combiner of its own, so that no paging message is remembered.
        block = Combiner().decode(pdsch.codeword_bits(received, grant.block_bits, grant.redundancy_version or 0))
        try:
            return decode_pcch(block) if block else None
        except RrcError:
            return None
