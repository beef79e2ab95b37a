"""Where each warning reached, and what a handset would have done there."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from datetime import datetime
from pathlib import Path

from sdr_pws.cbs.serial import SerialNumber
from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.errors import InputError
from sdr_pws.events import AlertEvent, WarningEvent
from sdr_pws.field import geometry
from sdr_pws.field.evidence import Cell, Evidence, Heard, Key, Moment, Reading, Second, Timed, read_evidence
from sdr_pws.field.findings import completed_on, content_of, findings_on
from sdr_pws.field.presence import ABSENT, HEARD, IN_PART, NO_CELL, NOT_DUE, RECEIVED, STATES, UNKNOWN, Air, Presence
from sdr_pws.field.results import CellSummary, Coverage, Delivery, Point, Stretch, WarningCoverage
from sdr_pws.field.times import parse_time
from sdr_pws.handset import Position, Settings, decide
from sdr_pws.handset.geofence import usable_shapes
from sdr_pws.outputs.store import Selection
from sdr_pws.outputs.store.writers import encodable

MAX_POINTS = 1_000_000
MAX_WARNINGS = 200
# Points further apart in time than this are not joined.
JOIN_S = 2.5
_MOMENT = [field.name for field in fields(Moment)]


def read_coverage(
    *databases: str | Path,
    since: datetime | str | None = None,
    before: datetime | str | None = None,
    sensor: str | None = None,
    message_ids: Iterable[int] = (),
    expect: Iterable[int] = (),
    settings: Settings | None = None,
) -> Coverage:
    """The runs of these histories, or of the one that `listen` keeps, merged. Raises InputError.

    `message_ids` narrows the warnings. Those in `expect` were meant to be on the air for the whole time, so any absence
    counts. `settings` is the handset's.
    """
    selection = Selection(since=parse_time(since), before=parse_time(before), sensor=sensor and encodable(sensor))
    evidence = read_evidence(databases or [None], selection)
    if not evidence.runs:
        cure = "check --since, --before and --sensor" if selection != Selection() else "decode or listen with --store"
        raise InputError(f"there is nothing stored to report on; {cure}")
    air, expect, message_ids = Air(evidence), tuple(dict.fromkeys(expect)), tuple(message_ids)
    keys = [key for key in air.carriers if not message_ids or key[1] in (*message_ids, *expect)]
    unheard = [message_id for message_id in expect if all(key[1] != message_id for key in keys)]
    count = len(keys) + len(unheard)
    if count > MAX_WARNINGS or count * len(evidence.seconds) > MAX_POINTS:
        raise InputError(
            f"there are {count:,} warnings over {len(evidence.seconds):,} seconds, and a report takes {MAX_WARNINGS} "
            f"warnings and {MAX_POINTS:,} points; choose some with --message-id, --since or --before"
        )
    cells = _summaries(evidence)
    wanted: list[tuple[Key | None, int]] = [(key, key[1]) for key in keys]
    warnings = tuple(
        _Survey(evidence, air, key, message_id, message_id in expect, settings).result([item.cell for item in cells])
        for key, message_id in [*wanted, *((None, message_id) for message_id in unheard)]
    )
    return Coverage(
        runs=tuple(evidence.runs),
        track=tuple(evidence.seconds),
        cells=cells,
        warnings=warnings,
        choices=tuple(_choices(selection, message_ids, expect, settings or Settings())),
    )


def _choices(selection: Selection, ids: Sequence[int], expect: Sequence[int], settings: Settings) -> Iterator[str]:
    for label, time in (("From", selection.since), ("Before", selection.before)):
        if time:
            yield f"{label} {time:%Y-%m-%d %H:%M:%S} UTC."
    for label, values in (
        ("Only sensor", [selection.sensor] if selection.sensor else []),
        ("Only identifiers", ids),
        ("Expected on the air throughout", expect),
        ("The handset's languages", settings.languages),
        ("Opted in to", settings.opt_in),
        ("Opted out of", settings.opt_out),
    ):
        if values:
            yield f"{label}: {', '.join(map(str, values))}."


def _summaries(evidence: Evidence) -> tuple[CellSummary, ...]:
    series: dict[Cell, list[tuple[Second, Reading]]] = defaultdict(list)
    for second in evidence.seconds:
        for reading in second.readings:
            series[reading.cell].append((second, reading))
    for heard in evidence.heard.values():
        for item in heard:
            series.setdefault(item.cell, [])

    def summary(cell: Cell) -> CellSummary:
        readings = [reading for _, reading in series[cell]]
        placed = [entry for entry in series[cell] if entry[0].latitude is not None]
        return CellSummary(
            cell=cell,
            seconds=len({id(second) for second, _ in series[cell]}),
            rsrp_dbfs=_median(reading.rsrp_dbfs for reading in readings),
            rsrq_db=_median(reading.rsrq_db for reading in readings),
            sinr_db=_median(reading.sinr_db for reading in readings),
            blocks_read=sum(reading.blocks_read for reading in readings),
            blocks_failed=sum(reading.blocks_failed for reading in readings),
            strongest=max(placed, key=lambda entry: entry[1].strength)[0] if placed else None,
        )

    return tuple(map(summary, sorted(series, key=lambda cell: (not cell.plmns, cell.plmns))))


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None and abs(value) < 1e3]
    return statistics.median(known) if known else None


class _Survey:
    """One warning, over all the evidence. `key` is None for an expected one that was never heard."""

    def __init__(
        self, evidence: Evidence, air: Air, key: Key | None, message_id: int, expected: bool, settings: Settings | None
    ) -> None:
        self._evidence, self._key, self._message_id, self._settings = evidence, key, message_id, settings
        self._heard: list[Heard] = sorted(
            evidence.heard.get(key, []) if key else [], key=lambda item: (item.moment.clock, item.moment.time_s)
        )
        self._timed: list[Timed] = evidence.timed.get(key, []) if key else []
        self._carriers = list(air.carriers[key]) if key else []
        self._whole_on = completed_on(self._heard, self._timed)
        self._heard_on: dict[Cell, list[Heard]] = defaultdict(list)
        for item in self._heard:
            self._heard_on[item.cell].append(item)
        versions = [other for other in air.carriers if key and self._is_version(key, other, expected)]
        self._presence = air.presence(key, self._whole_on, versions, expected=expected)
        self._decisions: dict[tuple[int, Position | None], AlertEvent] = {}

    def result(self, all_cells: Sequence[Cell]) -> WarningCoverage:
        counts = Counter(content_of(item.warning) for item in self._heard)
        first_of = {content_of(item.warning): item.warning for item in reversed(self._heard)}
        versions = tuple(first_of[content] for content, _ in counts.most_common())
        area = next((shapes for version in versions if (shapes := usable_shapes(version.area))), ())
        points = tuple(map(self._point, self._evidence.seconds, self._distances_m(area)))
        alert = self._decide(versions[0], None) if versions else None
        return WarningCoverage(
            sib=self._key[0] if self._key else None,
            message_id=self._message_id,
            serial_number=self._key[2] if self._key else None,
            title=alert.title if alert else None,
            profile=alert.profile if alert else None,
            versions=versions,
            area=area,
            points=points,
            stretches=tuple(_stretches(points)),
            deliveries=tuple(self._deliveries(all_cells)),
            findings=findings_on(self._message_id, self._heard, self._timed, self._carriers, all_cells),
        )

    def _is_version(self, key: Key, other: Key, expected: bool) -> bool:
        """Each operator gives an alert its own serial number, and an update changes it."""
        if other == key or other[:2] != key[:2]:
            return False
        texts = {item.warning.text for item in self._heard} - {None}
        return (
            expected
            or SerialNumber.from_int(other[2]).message_code == SerialNumber.from_int(key[2]).message_code
            or any(item.warning.text in texts for item in self._evidence.heard.get(other, ()))
        )

    def _distances_m(self, area: Sequence[Polygon | Circle]) -> list[float | None]:
        seconds = self._evidence.seconds
        places = [(s.latitude, s.longitude) for s in seconds if s.latitude is not None and s.longitude is not None]
        if not (area and places):
            return [None] * len(seconds)
        distances_m = iter(geometry.distances_outside_m(area, *zip(*places, strict=True)).round(2).tolist())
        return [None if second.latitude is None else next(distances_m) for second in seconds]

    def _point(self, second: Second, distance_m: float | None) -> Point:
        reading = self._deciding(second.readings)
        state, why = presence = self._presence[reading] if reading else NO_CELL
        handset, shown = ("not_received", False) if state == ABSENT else (None, None)
        if reading and state == RECEIVED:
            handset, shown = self._outcome(second, reading.cell)
        return Point(
            **{name: getattr(second, name) for name in _MOMENT},
            state=state,
            why=why,
            on_air=presence in (HEARD, IN_PART),
            cell=reading.cell if reading else None,
            sinr_db=reading.sinr_db if reading else None,
            distance_outside_m=distance_m,
            handset=handset,
            shown=shown,
        )

    def _deciding(self, readings: Sequence[Reading]) -> Reading | None:
        """The strongest cell that sent the warning, or else the strongest of all."""
        for wanted in (HEARD, IN_PART):
            for reading in readings:
                if self._presence[reading] == wanted:
                    return reading
        # The short reading that ends a run may share its second with a whole one.
        of_strongest = [reading for reading in readings if reading.cell == readings[0].cell]
        return max(of_strongest, key=lambda reading: reading.duration_s, default=None)

    def _outcome(self, second: Second, cell: Cell) -> tuple[str | None, bool | None]:
        """A handset listens to one cell, its operator's strongest, while the receiver follows them all."""
        camped = next(reading for reading in second.readings if reading.cell.operator == cell.operator)
        if camped.cell != cell and self._presence[camped].state == ABSENT:
            return "other_cell", False
        copies = self._heard_on.get(cell) or self._heard
        if not copies:
            return None, None
        earlier = [item for item in copies if item.moment.clock == second.clock and item.moment.time_s <= second.time_s]
        position = None
        if second.latitude is not None and second.longitude is not None:
            position = Position(second.latitude, second.longitude, second.accuracy_m)
        alert = self._decide((earlier[-1] if earlier else copies[0]).warning, position)
        return alert.reason, alert.presented

    def _decide(self, warning: WarningEvent, position: Position | None) -> AlertEvent:
        place = (id(warning), position if warning.area else None)
        if place not in self._decisions:
            self._decisions[place] = decide(warning, self._settings, position=position)
        return self._decisions[place]

    def _deliveries(self, cells: Sequence[Cell]) -> Iterator[Delivery]:
        seconds: dict[Cell, Counter[str]] = defaultdict(Counter)
        for second in self._evidence.seconds:
            states: dict[Cell, Presence] = {}
            for reading in sorted(second.readings, key=lambda reading: reading.duration_s):
                if states.get(reading.cell) != HEARD:
                    states[reading.cell] = self._presence[reading]
            for cell, presence in states.items():
                seconds[cell][presence.state] += 1
        for cell in cells:
            timed = [item for item in self._timed if item.cell == cell]
            if cell in self._carriers:
                state = RECEIVED if cell in self._whole_on else UNKNOWN
            else:
                state = next((state for state in (ABSENT, NOT_DUE) if seconds[cell][state]), UNKNOWN)
            yield Delivery(
                cell=cell,
                state=state,
                seconds=dict.fromkeys(STATES, 0) | seconds[cell],
                first=self._heard_on[cell][0].moment if self._heard_on.get(cell) else None,
                time_to_get_s=max((t for item in timed if (t := item.time_to_get_s) is not None), default=None),
                paged=any(item.timing.paging_t is not None for item in timed) if timed else None,
            )


def follows(earlier: Moment, later: Moment) -> bool:
    return earlier.run == later.run and later.t - earlier.t <= JOIN_S


def _stretches(points: Sequence[Point]) -> Iterator[Stretch]:
    def kind(point: Point) -> tuple[object, ...]:
        return point.state, point.zone, point.handset

    start = 0
    for end in range(1, len(points) + 1):
        if end == len(points) or not follows(points[end - 1], points[end]) or kind(points[end]) != kind(points[start]):
            # A point is the end of its second, which began at the point before.
            way = points[start - bool(start and follows(points[start - 1], points[start])) : end]
            latitudes = [point.latitude for point in way if point.latitude is not None]
            longitudes = [point.longitude for point in way if point.longitude is not None]
            yield Stretch(tuple(points[start:end]), geometry.path_length_m(latitudes, longitudes))
            start = end
