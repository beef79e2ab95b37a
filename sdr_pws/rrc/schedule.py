"""When SI messages, paging and MBSFN subframes fall.

A `subframe_index` is 10 * SFN + subframe. It may be unwrapped, past 10240 or below 0: every period divides 10240.
"""

from dataclasses import dataclass

from sdr_pws.rrc.messages import Sib1, Sib2

# TS 36.304 7.2, by duplex mode (TDD is True) and Ns.
_PAGING_SUBFRAMES = {
    False: {1: (9,), 2: (4, 9), 4: (0, 4, 5, 9)},
    True: {1: (0,), 2: (0, 5), 4: (0, 1, 5, 6)},
}
# TS 36.331 6.3.7, MBSFN-SubframeConfig: the subframes that the bits of each frame stand for.
_MBSFN_SUBFRAMES = {False: (1, 2, 3, 6, 7, 8), True: (3, 4, 7, 8, 9)}


@dataclass(frozen=True)
class SiWindow:
    """One window of `sib1.schedule[entry]`: `length` subframes from the subframe index `start`."""

    entry: int
    start: int
    length: int


def window_at(sib1: Sib1, subframe_index: int) -> SiWindow | None:
    """The SI window that holds this subframe (TS 36.331 5.2.3), if any.

    A window includes the subframes in which its message cannot be sent (SIB1's, uplink and MBSFN ones). In an
    overfull schedule a late entry wraps round its period; where windows then overlap, a warning's comes first.
    """
    found = None
    for index, entry in enumerate(sib1.schedule):
        elapsed = (subframe_index - index * sib1.si_window_ms) % (10 * entry.period_frames)
        if elapsed < sib1.si_window_ms:
            window = SiWindow(index, subframe_index - elapsed, sib1.si_window_ms)
            if entry.warning_sibs:
                return window
            found = found or window
    return found


def paging_subframes(sib2: Sib2 | None, tdd: bool) -> tuple[int, ...]:
    """The subframe numbers that are paging occasions in a paging frame; without SIB2, all that could be."""
    occasions_per_frame = max(1, sib2.nb // sib2.paging_cycle_frames) if sib2 else 4
    return _PAGING_SUBFRAMES[tdd][occasions_per_frame]


def is_paging_frame(sib2: Sib2 | None, sfn: int) -> bool:
    """Whether this is some handset's paging frame (TS 36.304 7.1); without SIB2, any frame could be."""
    return sib2 is None or sfn % max(1, sib2.paging_cycle_frames // sib2.nb) == 0


def is_mbsfn(sib2: Sib2 | None, tdd: bool, subframe_index: int) -> bool:
    """Whether SIB2 reserves this subframe for MBSFN, so that it has cell reference signals in its control part only."""
    sfn, subframe = divmod(subframe_index, 10)
    candidates = _MBSFN_SUBFRAMES[tdd]
    if sib2 is None or subframe not in candidates:
        return False
    return any(
        (sfn - frame) % pattern.period_frames == pattern.offset_frames
        and pattern.bitmap[frame * len(candidates) + candidates.index(subframe)] == "1"
        for pattern in sib2.mbsfn
        for frame in range(len(pattern.bitmap) // 6)
    )
