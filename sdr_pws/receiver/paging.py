"""Reads the warning flags of paging (TS 36.331 5.3.2.3). Nothing else of a paging message leaves this module."""

from collections.abc import Iterator

from sdr_pws.phy import dci, pdsch
from sdr_pws.phy.cell import P_RNTI
from sdr_pws.receiver.combiner import Combiner
from sdr_pws.receiver.control import read_control
from sdr_pws.receiver.view import View
from sdr_pws.rrc.decode import decode_pcch
from sdr_pws.rrc.messages import PagingFlags, RrcError

# The flags go to every handset, so any occasion serves. Frames whose number these divide are paging frames.
_INTERVAL_MS, _FLAGGED_INTERVAL_MS = 80, 640
_LEAST_SINR_DB = -4.0


class PagingReader:
    def __init__(self, view: View, first_index: int) -> None:
        self.view, self._next_index, self._interval_ms = view, first_index, _INTERVAL_MS

    def advance(self, until: int) -> Iterator[tuple[int, PagingFlags]]:
        """The subframes before `until` in which a flag was set."""
        # TS 36.304 7.2: the subframe that is an occasion however many there are.
        number = 0 if self.view.cell.tdd else 9
        self._next_index = max(self._next_index, self.view.tracker.first_index)
        while (index := self._next_index + (number - self._next_index) % self._interval_ms) < until:
            flags = self._read(index) if self.view.tracker.meter.sinr_db > _LEAST_SINR_DB else None
            flagged = flags is not None and flags != PagingFlags()
            self._next_index, self._interval_ms = index + 1, _FLAGGED_INTERVAL_MS if flagged else _INTERVAL_MS
            if flags and flagged:
                yield index, flags

    def _read(self, index: int) -> PagingFlags | None:
        view, cell, shapes = self.view, self.view.cell, self.view.shapes(index)
        observation = view.control(index) if view.is_strong else view.whole(index, shapes[0])
        found = observation and read_control(observation, cell, shapes).decode(cell, P_RNTI)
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
