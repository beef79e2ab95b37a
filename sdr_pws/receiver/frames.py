"""Checks the frame number against the MIB now and then. Pilots repeat each frame, so they cannot show a lost frame."""

from collections.abc import Iterator

from sdr_pws.fec.evidence import evidence_bits, information_bits
from sdr_pws.phy import pbch
from sdr_pws.receiver.view import View

_INTERVAL_MS, _DOUBTING_INTERVAL_MS = 640, 20
_LEAST_INFORMATION_BITS = 12.0
_CONTRADICTIONS = 4


class FrameCheck:
    """`confirmed_index` is the last subframe in which the MIB was as expected."""

    def __init__(self, view: View, mib: int) -> None:
        self._view, self._mib = view, mib
        self.confirmed_index = view.tracker.first_index
        self._next_index = -(-self.confirmed_index // 10) * 10
        self._contradictions = 0

    @property
    def is_doubted(self) -> bool:
        return self._contradictions > 0

    @property
    def has_slipped(self) -> bool:
        return self._contradictions >= _CONTRADICTIONS

    def advance(self, until: int) -> Iterator[tuple[int, bytes]]:
        """The subframes before `until` in which the MIB was confirmed, with its bits."""
        while (index := self._next_index) < until and not self.has_slipped:
            mib, agrees = pbch.with_sfn(self._mib, index // 10), self._agrees(index)
            if agrees is not None:
                self._contradictions = 0 if agrees else self._contradictions + 1
            self._next_index += _DOUBTING_INTERVAL_MS if agrees is False else _INTERVAL_MS
            if agrees:
                self.confirmed_index = index
                yield index, mib.to_bytes(3, "big")

    def _agrees(self, index: int) -> bool | None:
        """None where too little of PBCH is heard to tell."""
        view, cell, sfn = self._view, self._view.cell, index // 10
        if not (observation := view.whole(index, view.shapes(index)[0])):
            return None
        soft = pbch.codeword_bits(observation, cell, sfn % pbch.FRAMES_PER_MIB)
        if (information := information_bits(soft)) < _LEAST_INFORMATION_BITS:
            return None
        evidence = evidence_bits(soft, pbch.coded_bits(pbch.with_sfn(self._mib, sfn), cell.ports))
        if evidence > information / 3:
            return True
        # Noise that is taken for a channel seems to carry some information, so only a strong cell can contradict.
        return False if information > 3 * _LEAST_INFORMATION_BITS and view.tracker.meter.sinr_db > -8 else None
