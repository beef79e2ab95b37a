"""Checks the frame number against the MIB now and then. Pilots repeat each frame, so they cannot show a lost frame."""

from collections.abc import Iterator

from sdr_pws.fec.evidence import evidence_bits
from sdr_pws.phy import pbch
from sdr_pws.receiver.view import View

_INTERVAL_MS, _DOUBTING_INTERVAL_MS = 640, 10
_CONFIRMING_BITS = 10.0
# A slip is proven by other MIBs. In a signal too weak for that, it is presumed when the MIB is long unconfirmed.
_CONTRADICTIONS, _MOST_UNCONFIRMED = 2, 32


class FrameCheck:
    """`confirmed_index` is the last subframe in which the MIB was as expected."""

    def __init__(self, view: View, mib: int) -> None:
        self._view, self._mib = view, mib
        self.confirmed_index = view.tracker.first_index
        self._next_index = -(-self.confirmed_index // 10) * 10
        self._contradictions = self._unconfirmed = 0

    @property
    def is_doubted(self) -> bool:
        return self._contradictions > 0

    @property
    def has_slipped(self) -> bool:
        return self._contradictions >= _CONTRADICTIONS or self._unconfirmed >= _MOST_UNCONFIRMED

    def advance(self, until: int) -> Iterator[tuple[int, bytes]]:
        """The subframes before `until` in which the MIB was confirmed, with its bits."""
        while (index := self._next_index) < until and not self.has_slipped:
            mib = pbch.with_sfn(self._mib, index // 10)
            if self._check(index, mib):
                self.confirmed_index, self._contradictions, self._unconfirmed = index, 0, 0
                yield index, mib.to_bytes(3, "big")
            self._next_index += _DOUBTING_INTERVAL_MS if self.is_doubted else _INTERVAL_MS

    def _check(self, index: int, mib: int) -> bool:
        view, cell, quarter = self._view, self._view.cell, index // 10 % pbch.FRAMES_PER_MIB
        observation = view.whole(index, view.shapes(index)[0])
        if not observation or cell.central[6] not in view.seen or cell.central[-6] not in view.seen:
            self._contradictions = 0
            return False
        soft = pbch.codeword_bits(observation, cell, quarter)
        decoded = pbch.decode_mib([soft], cell.ports)
        if decoded == mib or (
            decoded is None and evidence_bits(soft, pbch.coded_bits(mib, cell.ports)) > _CONFIRMING_BITS
        ):
            return True
        others = (pbch.codeword_bits(observation, cell, other) for other in range(4) if other != quarter)
        contradicted = decoded is not None or any(pbch.decode_mib([soft], cell.ports) is not None for soft in others)
        self._contradictions = self._contradictions + 1 if contradicted else 0
        self._unconfirmed += 1
        return False
