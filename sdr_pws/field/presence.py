"""Whether one warning was on one cell in one second. A hole is claimed only where nothing else explains it."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from sdr_pws.field.evidence import Cell, Evidence, Key, Moment, Reading, Second

RECEIVED, ABSENT, UNKNOWN, NOT_DUE = STATES = ("received", "absent", "unknown", "not_due")
# Warnings take turns, in windows up to 5.12 s apart, so one second without a warning proves little on a cell with any.
TURN_S = 10.0
# A warning that was heard this long before and after is taken to have been on the air between.
MAX_SILENCE_S = 3600.0
_JOIN_S = 0.5


class Presence(NamedTuple):
    """A state, and the reason for any but `received`."""

    state: str
    why: str = ""


HEARD = Presence(RECEIVED)
NO_CELL = Presence(UNKNOWN, "no cell was heard")
IN_PART = Presence(UNKNOWN, "only some of its segments came")
_POOR = Presence(UNKNOWN, "the cell could not be read well enough")
_BRIEF = Presence(UNKNOWN, "the cell was not read for long enough")
_PAUSE = Presence(UNKNOWN, "the cell sent it before and after")
_OTHER_VERSION = Presence(NOT_DUE, "the cell sent it under another serial number")
_UNHEARD = Presence(NOT_DUE, "it was not known to be on the air then")
_HOLE = Presence(ABSENT, "the cell was read well, and did not send it")


class Air:
    """Remembers when each warning was heard, on each cell and on any."""

    def __init__(self, evidence: Evidence) -> None:
        self.carriers: dict[Key, dict[Cell, None]] = defaultdict(dict)
        self._times: dict[tuple[int, Key, Cell | None], list[float]] = defaultdict(list)
        self._series: dict[tuple[int, Cell], list[tuple[Second, Reading]]] = defaultdict(list)
        for second in evidence.seconds:
            for reading in second.readings:
                self._series[second.run, reading.cell].append((second, reading))
                for key in reading.on_air:
                    self._add(key, second, reading.cell)
        for key, heard in evidence.heard.items():
            for item in heard:
                self._add(key, item.moment, item.cell)
        for times in self._times.values():
            times.sort()

    def presence(
        self, key: Key | None, whole_on: Collection[Cell], versions: Collection[Key], *, expected: bool
    ) -> dict[Reading, Presence]:
        """`versions` is the same alert under other serial numbers. An `expected` warning was due all the time."""
        found = {}
        for (_, cell), series in self._series.items():
            sent = HEARD if cell in whole_on else IN_PART
            needed_s = TURN_S if any(reading.on_air for _, reading in series) else 0.0
            for _, reading in series:
                found[reading] = sent if key in reading.on_air else _POOR
            for quiet in _quiet_stretches(series, key):
                long_enough = sum(reading.duration_s for _, reading in quiet) >= needed_s
                for second, reading in quiet:
                    pause_s = sum(self._around(key, second, cell))
                    if pause_s <= MAX_SILENCE_S:
                        found[reading] = sent if pause_s <= TURN_S else _PAUSE
                    elif any(min(self._around(version, second, cell)) <= MAX_SILENCE_S for version in versions):
                        found[reading] = _OTHER_VERSION
                    elif not (expected or self._was_on_air(key, second)):
                        found[reading] = _UNHEARD
                    else:
                        found[reading] = _HOLE if long_enough else _BRIEF
        return found

    def _add(self, key: Key, moment: Moment, cell: Cell) -> None:
        self.carriers[key][cell] = None
        for where in (cell, None):
            self._times[moment.clock, key, where].append(moment.time_s)

    def _around(self, key: Key | None, moment: Moment, cell: Cell | None) -> tuple[float, float]:
        """Seconds since the warning was last heard, and until it is next."""
        times, now_s = self._times.get((moment.clock, key, cell), []) if key else [], moment.time_s
        index = bisect_left(times, now_s)
        until_s = times[index] - now_s if index < len(times) else math.inf
        return 0.0 if until_s == 0 else now_s - times[index - 1] if index else math.inf, until_s

    def _was_on_air(self, key: Key | None, moment: Moment) -> bool:
        since_s, until_s = self._around(key, moment, None)
        # Two sensors' seconds are out of step by up to half of one.
        return since_s + until_s <= MAX_SILENCE_S or since_s <= _JOIN_S


def _quiet_stretches(
    series: Sequence[tuple[Second, Reading]], key: Key | None
) -> Iterator[list[tuple[Second, Reading]]]:
    """The unbroken times in which a cell was read well, and did not send the warning."""
    stretch: list[tuple[Second, Reading]] = []
    for second, reading in sorted(series, key=lambda entry: (entry[1].t, -entry[1].duration_s)):
        is_quiet = reading.conclusive and key not in reading.on_air
        if stretch and not (is_quiet and reading.t - reading.duration_s - stretch[-1][1].t <= _JOIN_S):
            yield stretch
            stretch = []
        if is_quiet:
            stretch.append((second, reading))
    yield stretch
