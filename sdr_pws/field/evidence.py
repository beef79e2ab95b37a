"""What some histories hold, merged: each second of each run, and the warnings of each cell."""

import json
import math
import sqlite3
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.events import WarningEvent, WarningTimingEvent
from sdr_pws.outputs.store import Run, Selection, Store
from sdr_pws.outputs.store.database import run_of
from sdr_pws.outputs.store.history import rows_of, stored_event

MAX_ROWS = 500_000
_RASTER_DIGITS = -5  # LTE's carriers are on a raster of 100 kHz.

# SIB, message identifier and serial number.
Key = tuple[int, int, int]


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell, over all runs. `plmns` is empty, and `tac` and `cell_id` are None, if its SIB1 was never read."""

    pci: int
    frequency_hz: float | None
    plmns: tuple[str, ...]
    tac: int | None
    cell_id: int | None

    @property
    def operator(self) -> str | None:
        return self.plmns[0] if self.plmns else None

    def __str__(self) -> str:
        return f"PCI {self.pci}" + (f" ({self.operator}, cell {self.cell_id})" if self.plmns else "")


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """One cell for about a second that ends at `t`."""

    cell: Cell
    t: float
    duration_s: float
    rsrp_dbfs: float | None
    rsrq_db: float | None
    sinr_db: float | None
    blocks_read: int
    blocks_failed: int
    on_air: frozenset[Key]
    conclusive: bool

    @property
    def strength(self) -> float:
        return -math.inf if self.rsrp_dbfs is None else self.rsrp_dbfs


@dataclass(frozen=True, slots=True, kw_only=True)
class Moment:
    """A time and place of one run. `run` numbers the runs of a report from 1."""

    run: int
    sensor: str
    t: float
    utc: datetime | None
    latitude: float | None = None
    longitude: float | None = None
    accuracy_m: float | None = None

    @property
    def clock(self) -> int:
        """Times can be compared when they are of one clock: UTC, or else that of their run."""
        return 0 if self.utc else self.run

    @property
    def time_s(self) -> float:
        return self.utc.timestamp() if self.utc else self.t


@dataclass(frozen=True, slots=True, kw_only=True)
class Second(Moment):
    """The second that ends here. `readings` has the strongest cell first, and is empty where none was heard."""

    readings: list[Reading] = field(default_factory=list)

    @property
    def read_well(self) -> bool:
        return any(reading.conclusive and reading.cell == self.readings[0].cell for reading in self.readings)


@dataclass(frozen=True)
class Heard:
    """A whole warning, from one cell."""

    moment: Moment
    cell: Cell
    warning: WarningEvent


@dataclass(frozen=True)
class Timed:
    """A warning's life on one cell. `saw_start` is true if that cell was read well before it began."""

    cell: Cell
    timing: WarningTimingEvent
    saw_start: bool
    time_to_get_s: float | None


@dataclass
class Evidence:
    runs: list[Run] = field(default_factory=list)
    seconds: list[Second] = field(default_factory=list)
    heard: dict[Key, list[Heard]] = field(default_factory=lambda: defaultdict(list))
    timed: dict[Key, list[Timed]] = field(default_factory=lambda: defaultdict(list))


def key_of(event: WarningEvent | WarningTimingEvent) -> Key:
    return event.sib, event.message_id, event.serial_number


def read_evidence(paths: Sequence[str | Path | None], selection: Selection) -> Evidence:
    """What is in two of the files, such as a sensor's own and a collector's, counts once. Raises InputError."""
    evidence = Evidence()
    seen: set[tuple[Any, ...]] = set()
    with ExitStack() as opened:
        stores = [opened.enter_context(Store(path, read_only=True)) for path in paths]
        stores = list({store.path.resolve(): store for store in stores}.values())
        for table in ("measurements", "positions"):
            if (count := sum(_count(store, table, selection) for store in stores)) > MAX_ROWS:
                raise InputError(
                    f"there are {count:,} {table}, and a report takes {MAX_ROWS:,}; "
                    "choose some with --since, --before or --sensor"
                )
        for store in stores:
            with store.explained("read"):
                store.connection.execute("BEGIN")  # One view of a file that a run may be writing to.
                for row in store.connection.execute("SELECT * FROM runs ORDER BY id").fetchall():
                    try:
                        _RunReader(store, run_of(row), selection, seen).add_to(evidence)
                    except (ValueError, TypeError, OverflowError) as error:
                        raise InputError(f"history {str(store.path)!r} has a damaged run: {error}") from None
    return evidence


def _count(store: Store, table: str, selection: Selection) -> int:
    with store.explained("read"):
        return int(store.connection.execute(f"SELECT count(*) {rows_of(table)}", selection.parameters()).fetchone()[0])


@lru_cache(maxsize=4096)
def _cell(pci: int, frequency_hz: float | None, plmns: str, tac: int | None, cell_id: int | None) -> Cell:
    return Cell(pci, frequency_hz and round(frequency_hz, _RASTER_DIGITS), tuple(plmns.split()), tac, cell_id)


@lru_cache(maxsize=1024)
def _keys(on_air: str) -> frozenset[Key]:
    return frozenset((sib, message_id, serial) for sib, message_id, serial in json.loads(on_air))


class _RunReader:
    """Remembers which cell each of a run's `cell_index` stood for, and when."""

    def __init__(self, store: Store, run: Run, selection: Selection, seen: set[tuple[Any, ...]]) -> None:
        self._store, self._run, self._selection, self._seen = store, run, selection, seen
        self._named: dict[tuple[int, int], list[tuple[float, Cell]]] = defaultdict(list)
        self._unnamed: dict[tuple[int, int], Cell] = {}
        self._first_read_t: dict[Cell, float] = {}
        self._warned_t: dict[Cell, list[float]] = defaultdict(list)
        self._number = 0

    def add_to(self, evidence: Evidence) -> None:
        self._number = len(evidence.runs) + 1
        seconds = self._seconds()
        # A warning is stored when it first comes, which may be before the chosen time.
        on_air = {key for second in seconds for reading in second.readings for key in reading.on_air}
        chosen = {row["id"] for row in self._rows("warnings")}
        whole_run = replace(self._selection, since=None, before=None)
        heard = []
        for row in self._rows("warnings", whole_run):
            warning = stored_event(self._store, WarningEvent, row["event"])
            if (row["id"] in chosen or key_of(warning) in on_air) and self._is_new(row, "pci", "cell_index", "event"):
                heard.append(Heard(self._moment(row), self._cell_of(warning), warning))
        if not (seconds or heard):
            return
        evidence.runs.append(self._run)
        evidence.seconds += seconds
        for item in heard:
            evidence.heard[key_of(item.warning)].append(item)
        for row in self._rows("timings", whole_run):
            timing = stored_event(self._store, WarningTimingEvent, row["event"])
            if (key_of(timing) in on_air or key_of(timing) in evidence.heard) and self._is_new(row, "event"):
                evidence.timed[key_of(timing)].append(self._timed(timing))

    def _timed(self, timing: WarningTimingEvent) -> Timed:
        first_t = timing.first_segment_t
        cell = self._cell_at(timing.cell_index, timing.pci, first_t)
        # Paging and SIB1 name no warning, so from before another was on the air they are no sign of this one.
        earlier = bisect_left(self._warned_t[cell], first_t)
        other_t = self._warned_t[cell][earlier - 1] if earlier else -math.inf
        signs = [first_t, *(t for t in (timing.paging_t, timing.scheduled_t) if t is not None and t > other_t)]
        time_to_get_s = None if timing.complete_t is None else timing.complete_t - min(signs)
        return Timed(cell, timing, self._first_read_t.get(cell, math.inf) < first_t, time_to_get_s)

    def _rows(self, table: str, selection: Selection | None = None) -> Iterator[sqlite3.Row]:
        return self._store.connection.execute(
            f"SELECT {table}.* {rows_of(table)} AND run_id = :run ORDER BY t, {table}.id",
            {**(selection or self._selection).parameters(), "run": self._run.id},
        )

    def _is_new(self, row: sqlite3.Row, *columns: str) -> bool:
        """Without UTC, nothing shows that two rows tell of one instant."""
        if row["utc"] is None:
            return True
        identity = (self._run.sensor, row["utc"], row["t"], *(row[column] for column in columns))
        is_new = identity not in self._seen
        self._seen.add(identity)
        return is_new

    def _fields(self, row: sqlite3.Row) -> dict[str, Any]:
        utc = row["utc"] and datetime.fromisoformat(row["utc"])
        return {"run": self._number, "sensor": self._run.sensor, "t": float(row["t"]), "utc": utc}

    def _moment(self, row: sqlite3.Row) -> Moment:
        return Moment(**self._fields(row))

    def _second(self, row: sqlite3.Row) -> Second:
        latitude, longitude = row["latitude"], row["longitude"]
        if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
            return Second(**self._fields(row))
        return Second(**self._fields(row), latitude=latitude, longitude=longitude, accuracy_m=row["accuracy_m"])

    def _seconds(self) -> list[Second]:
        rows = list(self._rows("measurements"))
        for row in rows:
            cell = _cell(row["pci"], row["frequency_hz"], row["plmns"], row["tac"], row["cell_id"])
            if cell.plmns:
                self._named[row["cell_index"], cell.pci].append((row["t"], cell))
            else:
                self._unnamed[row["cell_index"], cell.pci] = cell
        seconds: dict[int, Second] = {}
        for row in rows:
            if not self._is_new(row, "pci", "cell_index", "frequency_hz"):
                continue
            reading = Reading(
                cell=self._cell_at(row["cell_index"], row["pci"], row["t"]),
                **{name: row[name] for name in ("t", "duration_s", "rsrp_dbfs", "rsrq_db", "sinr_db")},
                blocks_read=int(row["blocks_read"]),
                blocks_failed=int(row["blocks_failed"]),
                on_air=_keys(row["on_air"]),
                conclusive=bool(row["conclusive"]),
            )
            if reading.conclusive:
                self._first_read_t.setdefault(reading.cell, reading.t)
            if reading.on_air:
                self._warned_t[reading.cell].append(reading.t)
            number = math.floor(reading.t - reading.duration_s / 2)
            earlier = seconds[number].readings if number in seconds else []
            seconds[number] = self._second(row)
            seconds[number].readings.extend([*earlier, reading])
        # Where no cell was heard, only the position shows that we were there.
        for row in self._rows("positions"):
            number = round(row["t"]) - 1
            if self._is_new(row, "latitude", "longitude") and number >= 0 and number not in seconds:
                seconds[number] = self._second(row)
        # A reading may be a little over a second long, and its cell must not seem gone from the second that it skips.
        for number, reading in [(n, reading) for n, second in seconds.items() for reading in second.readings]:
            for beside in (number - 1, number + 1):
                spans = beside in seconds and reading.t - reading.duration_s <= beside + 0.5 <= reading.t
                if spans and all(other.cell != reading.cell for other in seconds[beside].readings):
                    seconds[beside].readings.append(replace(reading, duration_s=0.0, blocks_read=0, blocks_failed=0))
        for second in seconds.values():
            second.readings.sort(key=lambda reading: -reading.strength)
        return [seconds[number] for number in sorted(seconds)]

    def _cell_at(self, cell_index: int, pci: int, t: float) -> Cell:
        """A cell is measured before its SIB1 names it, and further down the road its PCI may be another cell's."""
        if named := self._named.get((cell_index, pci)):
            return named[min(bisect_left(named, t, key=lambda entry: entry[0]), len(named) - 1)][1]
        return self._unnamed.get((cell_index, pci)) or Cell(pci, None, (), None, None)

    def _cell_of(self, event: WarningEvent) -> Cell:
        cell = self._cell_at(event.cell_index, event.pci, event.t)
        return replace(cell, plmns=event.plmns, tac=event.tac, cell_id=event.cell_id) if event.plmns else cell
