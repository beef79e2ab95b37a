"""Checks the cell's timing against its MIB now and then.

Pilots repeat every 10 ms, and look the same 22 microseconds later, so they cannot show a loss of just that much.
"""

from collections.abc import Iterator

from sdr_pws.fec.evidence import evidence_bits, information_bits
from sdr_pws.phy import pbch
from sdr_pws.receiver.view import View, shows_middle

_INTERVAL_MS, _HURRIED_INTERVAL_MS = 640, 160
# Soft bits with this much information would confirm the right MIB many times over.
_CONFIRMING_BITS, _AMPLE_BITS = 10.0, 70.0
# In a signal too weak to contradict anything, a slip is presumed when the MIB is long unconfirmed.
_CONTRADICTIONS, _MOST_UNCONFIRMED = 6, 48


class FrameCheck:
    """`slipped_index` is where the timing stopped being right, once that is known."""

    def __init__(self, view: View, mib: int, proven_index: int) -> None:
        """The tracker's start is moved past any slip that lies before `proven_index`, where the MIB was decoded."""
        self.view, self._mib = view, mib
        self.slipped_index: int | None = None
        self._contradictions = self._unconfirmed = 0
        first = -(-view.tracker.first_index // 10) * 10
        if first < proven_index and all(
            self._agrees(index) is False for index in (first, first + 10)[: (proven_index - first) // 10]
        ):
            view.tracker.first_index = first = self._edge(proven_index, first)
        self.confirmed_index, self._checked_index = proven_index, first - _INTERVAL_MS

    @property
    def is_doubted(self) -> bool:
        return self._contradictions > 0

    def advance(self, until: int, hurried: bool) -> Iterator[tuple[int, bytes]]:
        """The subframes before `until` in which the MIB was confirmed, with its bits."""
        while self.slipped_index is None:
            index = self._checked_index + (10 if self.is_doubted else _HURRIED_INTERVAL_MS if hurried else _INTERVAL_MS)
            if index >= until:
                return
            self._checked_index, agrees = index, self._agrees(index)
            self._contradictions = self._contradictions + 1 if agrees is False else 0
            self._unconfirmed = 0 if agrees else self._unconfirmed + shows_middle(self.view.cell, self.view.seen)
            self.view.tracker.doubtful = self._unconfirmed > 0
            if agrees:
                self.confirmed_index = max(index, self.confirmed_index)
                yield index, pbch.with_sfn(self._mib, index // 10).to_bytes(3, "big")
            elif self._contradictions >= _CONTRADICTIONS and index > self.confirmed_index:
                self.slipped_index = self._edge(self.confirmed_index, index) + 1
            elif self._unconfirmed >= _MOST_UNCONFIRMED:
                self.slipped_index = index

    def _edge(self, right: int, wrong: int) -> int:
        """The frame nearest to `wrong` that does not contradict the MIB."""
        while abs(wrong - right) > 10:
            middle = (right + wrong) // 20 * 10
            right, wrong = (right, middle) if self._agrees(middle) is False else (middle, wrong)
        return right

    def _agrees(self, index: int) -> bool | None:
        """None where too little of PBCH is heard to tell."""
        view, cell, mib = self.view, self.view.cell, pbch.with_sfn(self._mib, index // 10)
        observation = view.whole(index, view.shapes(index)[0])
        if not observation or not shows_middle(cell, view.seen):
            return None
        soft = pbch.codeword_bits(observation, cell, index // 10 % pbch.FRAMES_PER_MIB)
        if (decoded := pbch.decode_mib([soft], cell.ports)) is not None:
            return decoded == mib
        if evidence_bits(soft, pbch.coded_bits(mib, cell.ports)) > _CONFIRMING_BITS:
            return True
        return False if information_bits(soft) > _AMPLE_BITS else None
