"""One cell's segments to its warnings (TS 36.331 5.2.2.17-19): in any order, with repeats, several at once.

Nothing on the air ties a segment to its text but the identifier and serial number, and a network can change the text
under them. A segment that contradicts a held one proves a change, so all that came before it is dropped. A change
that leaves no contradiction (one segment of the old text heard, then only the others of the new) cannot be seen, here
or on a handset; the true text follows once the contradiction comes.

Unlike a handset, we keep an unfinished SIB11 when another begins: a monitor should lose neither.
"""

import hashlib
import math
from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise

from sdr_pws.cbs.message import MAX_SEGMENTS, join_segments
from sdr_pws.cbs.warning import PublicWarning, Segment

DISCARD_AFTER_S = 3 * 3600.0
# A warning that comes back after this long off the air, such as a weekly test, is reported again.
FORGET_AFTER_S = 24 * 3600.0
# Past each of these, the one that was heard longest ago is dropped.
MAX_UNFINISHED = 64
MAX_REMEMBERED = 256
MAX_CONTENTS_PER_SERIAL = 16

_Key = tuple[int, int, int]


@dataclass(frozen=True)
class Partial:
    """An unfinished warning. Until its last segment comes, `segment_count` is None and more may be missing."""

    sib: int
    message_id: int
    serial_number: int
    received: tuple[int, ...]
    missing: tuple[int, ...]
    segment_count: int | None


def _fingerprint(segment: Segment) -> int:
    dcs = None if segment.number else segment.dcs
    return hash((segment.number, segment.last, segment.data, segment.area_data or b"", dcs))


@dataclass
class _Assembly:
    """What is known under one SIB, identifier and serial number.

    A finished text stays `held`, as the evidence against which a change shows.
    """

    started_t: float
    last_t: float
    held: dict[int, Segment] = field(default_factory=dict)
    heard_t: dict[int, float] = field(default_factory=dict)
    finished: bool = False
    # The digest of each content that was reported, with the fingerprints of its segments.
    reported: dict[bytes, frozenset[int]] = field(default_factory=dict)
    dropped: deque[int] = field(default_factory=lambda: deque(maxlen=4 * MAX_SEGMENTS))
    alternating: bool = False
    last_number: int | None = None
    shortest_step_s: float = math.inf

    @property
    def segment_count(self) -> int | None:
        return next((number + 1 for number, segment in self.held.items() if segment.last), None)

    def add(self, segment: Segment, t: float) -> PublicWarning | None:
        if self._contradicts(segment):
            self.alternating |= _fingerprint(segment) in self.dropped
            self.dropped.extend(map(_fingerprint, self.held.values()))
            self.restart()
        if not self.held:
            self.started_t = t
        if self.last_number not in (None, segment.number):
            self.shortest_step_s = min(self.shortest_step_s, abs(t - self.last_t))
        self.last_number, self.last_t = segment.number, t
        self.held[segment.number], self.heard_t[segment.number] = segment, t
        if self.finished or len(self.held) != self.segment_count or (self.alternating and not self._in_one_pass()):
            return None
        return self._finish()

    def restart(self) -> None:
        self.held, self.heard_t, self.finished = {}, {}, False

    def is_unfinished(self) -> bool:
        """Whether what is held is a part of something that was never reported."""
        if self.finished or not self.held:
            return False
        held = set(map(_fingerprint, self.held.values()))
        if self.alternating:  # Parts of several texts may be held together.
            return not held <= frozenset().union(*self.reported.values())
        return not any(held <= fingerprints for fingerprints in self.reported.values())

    def _contradicts(self, segment: Segment) -> bool:
        if segment.number in self.held:
            return _fingerprint(segment) != _fingerprint(self.held[segment.number])
        count = self.segment_count
        if count is not None:
            return segment.last or segment.number >= count
        return segment.last and any(number > segment.number for number in self.held)

    def _in_one_pass(self) -> bool:
        """Whether the segments came in order and without a pause. When texts take turns, nothing less binds them."""
        times = [self.heard_t[number] for number in sorted(self.held)]
        return all(0 <= later - earlier <= 2 * self.shortest_step_s for earlier, later in pairwise(times))

    def _finish(self) -> PublicWarning | None:
        self.finished = True
        warning = join_segments([self.held[number] for number in sorted(self.held)])
        digest = hashlib.sha256(repr((warning.dcs, warning.data, warning.area_data)).encode()).digest()
        is_new = self.reported.pop(digest, None) is None
        self.reported[digest] = frozenset(map(_fingerprint, self.held.values()))
        if len(self.reported) > MAX_CONTENTS_PER_SERIAL:
            del self.reported[next(iter(self.reported))]
        return warning if is_new else None


class Reassembler:
    """Remembers one cell's unfinished warnings and those already reported. Times are seconds of signal."""

    def __init__(self) -> None:
        self._assemblies: dict[_Key, _Assembly] = {}  # The one that was heard longest ago comes first.

    def add(self, segment: Segment, t: float) -> PublicWarning | None:
        """The warning that this segment completes, unless the same content has been returned before."""
        if not 0 <= segment.number < MAX_SEGMENTS:
            return None
        self._expire(t)
        key = (segment.sib, segment.message_id, segment.serial_number)
        assembly = self._assemblies.pop(key, None) or _Assembly(started_t=t, last_t=t)
        self._assemblies[key] = assembly
        warning = assembly.add(segment, t)
        # Two bounds, so that a flood of fragments cannot make us forget what was reported.
        self._trim(reported=False, limit=MAX_UNFINISHED)
        self._trim(reported=True, limit=MAX_REMEMBERED)
        return warning

    def drop_unfinished(self) -> None:
        """Forget the segments of unfinished warnings, as those that come next may be another cell's."""
        for assembly in self._assemblies.values():
            if not assembly.finished:
                assembly.restart()

    def partials(self, t: float) -> list[Partial]:
        """The warnings that have begun, and have neither completed nor been discarded by `t`."""
        self._expire(t)
        partials = []
        for key, assembly in sorted(self._assemblies.items()):
            if assembly.is_unfinished():
                received = tuple(sorted(assembly.held))
                missing = tuple(number for number in range(received[-1]) if number not in assembly.held)
                partials.append(Partial(*key, received, missing, assembly.segment_count))
        return partials

    def _expire(self, t: float) -> None:
        for key, assembly in list(self._assemblies.items()):
            if not assembly.finished and t - assembly.started_t >= DISCARD_AFTER_S:
                assembly.restart()
            if t - assembly.last_t >= FORGET_AFTER_S or not (assembly.held or assembly.reported):
                del self._assemblies[key]

    def _trim(self, *, reported: bool, limit: int) -> None:
        keys = [key for key, assembly in self._assemblies.items() if bool(assembly.reported) == reported]
        for key in keys[:-limit]:
            del self._assemblies[key]
