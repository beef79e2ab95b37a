"""Finds the cells in ranges of frequency: a short look at each tuning, then a visit to each carrier that shows.

A cell counts only when it has been heard after two more retunes, where its frequency says that it must be. Samples of
an earlier tuning, which rtl_tcp sends for a time that it does not tell, thus give no cell at a wrong frequency.
"""

import math
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

from sdr_pws.errors import InputError
from sdr_pws.events import CellEvent, Event, NoticeEvent, Sib1Event
from sdr_pws.events.reception import SignalQuality
from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.receiver.cells import Receiver
from sdr_pws.receiver.steering import Steering
from sdr_pws.receiver.warmup import warm_up
from sdr_pws.sources.bands import BANDS
from sdr_pws.sources.stream import Radio, SampleBlock, Tuning
from sdr_pws.units import format_hz

WIDEST_CELL_HZ = 18.015e6
# How late the samples of a new tuning are at first taken to be, and how late they may be at all.
USUAL_LAG_S, LONGEST_LAG_S = 0.2, 3.0
LONGEST_OUTAGE_S = 30.0
# Two looks, so that a fade or a late change of tuning spoils only one.
_LOOK_S, _LOOKS = 0.09, 2
_CONFIRM_S, _READ_S, _READ_PER_VIEW_S, _NEIGHBOURS_S = 1.0, 1.5, 0.7, 0.4
# Longer than a radio's buffer, whose samples all come before the retune.
_REFUSED_AFTER_S = 6.0
# Small enough to keep the carrier where the search is deepest.
_NUDGE_HZ = 35e3
_SAME_OFFSET_HZ, _SAME_CARRIER_HZ, _CRYSTAL_ERROR = 6e3, 300e3, 120e-6
_FINE_REACH_HZ = 500e3
# With this as its only wanted cell, a receiver finds cells and reads none.
_NO_PCI = -1

Range = tuple[float, float]


class ScanningRadio(Radio, Protocol):
    @property
    def retunes_late(self) -> bool: ...

    def covers(self, center_hz: float) -> bool: ...


@dataclass(frozen=True, kw_only=True)
class ScanCell(SignalQuality, Event):
    """A cell. What comes from SIB1, from `plmns` on, is None if that could not be read."""

    event = "scan_cell"
    frequency_hz: float
    pci: int
    duplex: str
    prb: int
    ports: int
    plmns: tuple[str, ...] | None = None
    tac: int | None = None
    cell_id: int | None = None
    band: int | None = None
    earfcn: int | None = None
    warning_sibs: tuple[int, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class ScanProgress(Event):
    event = "scan_progress"
    detail = True
    frequency_hz: float
    fraction: float


@dataclass(frozen=True, kw_only=True)
class ScanSummary(Event):
    """`unreached_hz` is the ranges to which the radio does not tune."""

    event = "scan_summary"
    cells: int
    unreached_hz: tuple[Range, ...]
    interrupted: bool


class _Step(NamedTuple):
    center_hz: float
    low_hz: float
    high_hz: float


class _Sighting(NamedTuple):
    pci: int
    carrier_hz: float
    sinr_db: float


class _Stopped(Exception):
    pass


def scan_cells(
    radio: ScanningRadio, ranges: Iterable[Range], *, rate_hz: float | None = None, stop: threading.Event | None = None
) -> Iterator[Event]:
    """Each cell whose carrier is in these ranges, with progress and notices, then a summary. Raises InputError."""
    warm_up()
    scan = _Scan(_Tuner(radio, rate_hz or radio.rate_for(WIDEST_CELL_HZ), stop), merged(ranges))
    interrupted = False
    try:
        yield from scan.events()
    except _Stopped:
        interrupted = True
    yield ScanSummary(t=scan.t, cells=scan.cell_count, unreached_hz=merged(scan.unreached), interrupted=interrupted)


def merged(ranges: Iterable[Range]) -> tuple[Range, ...]:
    """Ranges that touch are joined, in the place of the first of them."""
    joined: list[Range] = []
    for low_hz, high_hz in ranges:
        touching = [other for other in joined if other[0] <= high_hz + 1 and low_hz <= other[1] + 1]
        place = joined.index(touching[0]) if touching else len(joined)
        joined = [other for other in joined if other not in touching]
        edges_hz = [low_hz, high_hz, *(hz for other in touching for hz in other)]
        joined.insert(place, (min(edges_hz), max(edges_hz)))
    return tuple(joined)


class _Tuner:
    """The radio's one stream of blocks, cut into spells that each start at time zero, as a new receiver needs."""

    def __init__(self, radio: ScanningRadio, rate_hz: float, stop: threading.Event | None) -> None:
        self.radio, self.asked_rate_hz, self.rate_hz, self.t = radio, rate_hz, rate_hz, 0.0
        self._stop = stop
        self._blocks: Iterator[SampleBlock] | None = None

    def tune(self, center_hz: float) -> bool:
        """Whether the radio took the tuning. If so, the blocks that follow have its label."""
        self.radio.tune(Tuning(self.asked_rate_hz, center_hz))
        for block in self.spell(_REFUSED_AFTER_S):
            if abs((block.tuning.center_hz or 0) - center_hz) < _SAME_OFFSET_HZ:
                self.rate_hz = block.tuning.rate_hz
                return True
        return False

    def spell(self, duration_s: float, *, unbroken: bool = False) -> Iterator[SampleBlock]:
        """This much signal. With `unbroken` the count starts again after a gap, a few times."""
        start_t, left_s, restarts = None, duration_s, 3 * unbroken
        while left_s > 1e-6:
            block = self._next()
            if start_t is None:
                start_t, block = block.t, replace(block, gap=None)
            elif block.gap and restarts:
                left_s, restarts = duration_s, restarts - 1
            left_s -= block.end_t - block.t
            yield replace(block, t=block.t - start_t)

    def _next(self) -> SampleBlock:
        self._blocks, heard_t = self._blocks or iter(self.radio.blocks()), self.t
        for block in self._blocks:
            self.t = block.end_t
            if self._stop and self._stop.is_set():
                raise _Stopped
            if len(block.samples):
                return block
            if self.t > heard_t + LONGEST_OUTAGE_S:
                break
        raise InputError("the radio stopped giving samples, so the scan is not complete")


class _Scan:
    def __init__(self, tuner: _Tuner, ranges: tuple[Range, ...]) -> None:
        self.cell_count, self.unreached = 0, list[Range]()
        self._tuner, self._radio, self._ranges = tuner, tuner.radio, ranges
        self._longest_lag_s = LONGEST_LAG_S * self._radio.retunes_late
        self._lag_s = self._usual_lag_s = USUAL_LAG_S * self._radio.retunes_late
        self._lag_is_known = not self._radio.retunes_late
        self._filled: list[Range] = []
        self._notices: list[tuple[str, str]] = []
        self._noticed: set[str] = set()

    @property
    def t(self) -> float:
        return round(self._tuner.t, 6)

    def events(self) -> Iterator[Event]:
        steps = self._plan()
        recent: deque[tuple[float, _Step]] = deque(maxlen=32)
        for number, step in enumerate(steps):
            yield ScanProgress(t=self.t, frequency_hz=step.center_hz, fraction=number / len(steps))
            recent.append((self.t, step))
            looked_t = self.t
            if doubted := (yield from self._survey(step, linger=step is steps[-1])):
                suspects = [step for t, step in reversed(recent) if t > looked_t - self._longest_lag_s - 1]
                yield from self._trace(doubted, suspects)
            yield from self._take_notices()

    def _plan(self) -> list[_Step]:
        """An rtl_tcp server tells its tuner's range, and any radio its true rate, only once it has been tuned."""
        for low_hz, high_hz in self._ranges:
            if reached := [step for step in _steps(low_hz, high_hz, _FINE_REACH_HZ) if self._radio.covers(step[0])]:
                self._tuner.tune(reached[0].center_hz)
                break
        # A radio's filter spoils the edges of its band, and the synchronisation signals must be whole.
        reach_hz = 0.4 * self._tuner.rate_hz - 400e3
        steps = [step for low_hz, high_hz in self._ranges for step in _steps(low_hz, high_hz, reach_hz)]
        self.unreached = [(step.low_hz, step.high_hz) for step in steps if not self._radio.covers(step.center_hz)]
        if len(self.unreached) == len(steps):
            raise InputError(f"the radio does not tune to {describe(self._ranges)}; scan another band")
        return [step for step in steps if self._radio.covers(step.center_hz)]

    def _survey(self, step: _Step, linger: bool = False) -> Generator[Event, None, list[_Sighting]]:
        """The cells that show at this tuning. Returns those that were not there when they were visited.

        With `linger`, samples that may still be on their way from the last tunings are awaited.
        """
        if any(low_hz <= step.low_hz and step.high_hz <= high_hz for low_hz, high_hz in self._filled):
            return []
        if not self._tuner.tune(step.center_hz):
            self.unreached.append((step.low_hz, step.high_hz))
            return []
        deque(self._tuner.spell(self._lag_s), maxlen=0)
        sightings = [sighting for _ in range(_LOOKS) for sighting in self._look()]
        if linger and not self._lag_is_known:
            until_t = self.t + self._longest_lag_s - self._lag_s
            while not sightings and self.t < until_t:
                sightings = self._look()
        doubted: list[_Sighting] = []
        for sighting in sorted(sightings, key=lambda sighting: -sighting.sinr_db):
            hz = sighting.carrier_hz
            if not self._is_known(hz) and not any(abs(hz - other.carrier_hz) < _SAME_CARRIER_HZ for other in doubted):
                cells = self._visit(sighting) if self._is_in_range(hz) or not self._lag_is_known else []
                if cells is None:
                    doubted.append(sighting)
                for cell in cells or ():
                    if self._is_in_range(cell.frequency_hz):
                        self.cell_count += 1
                        yield cell
        return doubted

    def _trace(self, doubted: list[_Sighting], suspects: list[_Step]) -> Iterator[Event]:
        """These came from a fading cell or from late samples. The tunings that may have sent them get more time."""
        lag_s, self._lag_s, found = self._lag_s, self._longest_lag_s, len(self._filled)
        for step in suspects if self._radio.retunes_late else suspects[:1]:
            yield from self._survey(step)
        if len(self._filled) == found:
            self._lag_s = lag_s
            told = (
                f"PCI {doubted[0].pci} was heard once near {format_hz(round(doubted[0].carrier_hz, -5))}, and not again"
            )
            late = f", or the radio's samples are over {LONGEST_LAG_S:g} s late" * self._radio.retunes_late
            self._notices.append(("unconfirmed", f"{told}. It is too weak{late}."))

    def _look(self) -> list[_Sighting]:
        receiver = Receiver((_NO_PCI,))
        for block in self._tuner.spell(_LOOK_S, unbroken=True):
            receiver.add(block)
        receiver.step(final=True)
        self._keep_notices(receiver.take_events())
        return [_Sighting(f.cell.pci, f.carrier_hz, f.quality["sinr_db"]) for f in receiver.followers]

    def _visit(self, sighting: _Sighting) -> list[ScanCell] | None:
        """None unless the cell moves with the tuning. One place alone could hold some other cell, in late samples."""
        center_hz = round(sighting.carrier_hz, -3)
        waits_s = []
        for hz in (center_hz + _NUDGE_HZ, center_hz):
            if not self._tuner.tune(hz) or (wait_s := self._wait_for(sighting.carrier_hz)) is None:
                return None
            waits_s.append(wait_s)
        if self._radio.retunes_late:
            # The sighting came in time, so a longer wait than it had is the search's doing.
            most_s = self._lag_s + _LOOKS * _LOOK_S if self._lag_is_known else self._longest_lag_s
            self._lag_s, self._lag_is_known = min(max(min(waits_s), self._usual_lag_s), most_s), True
        cells = self._read(sighting.carrier_hz, center_hz)
        if not cells:
            return None
        # No other carrier's middle can be nearer than this.
        reach_hz = 6 * SUBCARRIER_HZ * cells[0].prb + 400e3
        self._filled.append((sighting.carrier_hz - reach_hz, sighting.carrier_hz + reach_hz))
        return cells

    def _wait_for(self, carrier_hz: float) -> float | None:
        """How long it takes until a cell is heard at this frequency, if one is."""
        receiver = Receiver((_NO_PCI,))
        for block in self._tuner.spell(self._longest_lag_s + _CONFIRM_S):
            receiver.add(block)
            receiver.step()
            if any(f.is_heard and abs(f.carrier_hz - carrier_hz) < _SAME_OFFSET_HZ for f in receiver.active):
                return block.end_t
        return None

    def _read(self, carrier_hz: float, center_hz: float) -> list[ScanCell]:
        """The carrier's cells, strongest first, with SIB1 from wherever a narrow radio has to go for it."""
        receiver = Receiver()
        steering = Steering(self._radio, receiver, center_hz, self._tuner.asked_rate_hz)
        cells: dict[int, CellEvent] = {}
        sib1s: dict[int, Sib1Event] = {}
        until_t = _READ_S
        for block in self._tuner.spell(math.inf):
            receiver.add(block)
            receiver.step()
            for event in self._keep_notices(receiver.take_events()):
                if isinstance(event, CellEvent) and self._lies_at(event, carrier_hz):
                    until_t = until_t if cells else self._patience_s(event.prb)
                    cells[event.cell_index] = event
                elif isinstance(event, Sib1Event) and event.cell_index in cells:
                    sib1s[event.cell_index] = event
                    until_t = min(until_t, block.end_t + _READ_S / 2)
            if block.end_t >= until_t or (cells and len(sib1s) == len(cells) and block.end_t >= _NEIGHBOURS_S):
                break
            steering.steer()
        reports = sorted(receiver.status().cells, key=lambda report: -report.rsrp_dbfs)
        return [
            _scan_cell(self.t, cells[report.cell_index], report, sib1s.get(report.cell_index))
            for report in reports
            if report.cell_index in cells
        ]

    def _lies_at(self, cell: CellEvent, carrier_hz: float) -> bool:
        return abs((cell.frequency_hz or 0) + cell.frequency_error_hz - carrier_hz) < _SAME_CARRIER_HZ

    def _patience_s(self, prb: int) -> float:
        views = math.ceil(12 * SUBCARRIER_HZ * prb / (0.85 * self._tuner.rate_hz))
        return _READ_S + (views > 1) * views * (_READ_PER_VIEW_S + self._lag_s)

    def _is_known(self, carrier_hz: float) -> bool:
        return any(abs(carrier_hz - (low_hz + high_hz) / 2) < _SAME_CARRIER_HZ for low_hz, high_hz in self._filled)

    def _is_in_range(self, hz: float) -> bool:
        return any(
            low_hz <= hz * (1 + _CRYSTAL_ERROR) and hz * (1 - _CRYSTAL_ERROR) <= high_hz
            for low_hz, high_hz in self._ranges
        )

    def _keep_notices(self, events: list[Event]) -> list[Event]:
        for event in events:
            if isinstance(event, NoticeEvent) and event.code in {"clipped", "iq_swapped"} - self._noticed:
                self._noticed.add(event.code)
                self._notices.append((event.code, event.message))
        return events

    def _take_notices(self) -> Iterator[Event]:
        notices, self._notices = self._notices + self._radio.take_notices(), []
        for code, message in notices:
            if code != "out_of_range":  # the summary has these
                yield NoticeEvent(t=self.t, code=code, message=message)


def describe(ranges: Iterable[Range]) -> str:
    """`729 to 756 MHz, 869 to 894 MHz`."""
    edges = [dict.fromkeys(f"{round(hz / 1e6, 1):g}" for hz in pair) for pair in ranges]
    return ", ".join(f"{' to '.join(pair)} MHz" for pair in edges)


def _steps(low_hz: float, high_hz: float, reach_hz: float) -> list[_Step]:
    count = max(math.ceil((high_hz - low_hz) / (2 * reach_hz)), 1)
    edges_hz = [low_hz + (high_hz - low_hz) * n / count for n in range(count + 1)]
    return [_Step(round((low + high) / 2, -3), low, high) for low, high in pairwise(edges_hz)]


def _scan_cell(t: float, cell: CellEvent, signal: SignalQuality, sib1: Sib1Event | None) -> ScanCell:
    values: dict[str, Any] = {field.name: getattr(signal, field.name) for field in fields(SignalQuality)}
    values |= {name: getattr(cell, name) for name in ("frequency_hz", "pci", "duplex", "prb", "ports")}
    if sib1:
        values |= {name: getattr(sib1, name) for name in ("plmns", "tac", "cell_id", "band", "warning_sibs")}
        values["earfcn"] = BANDS[sib1.band].earfcn(values["frequency_hz"]) if sib1.band in BANDS else None
    return ScanCell(t=t, **values)
