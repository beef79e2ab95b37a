"""What `read_coverage` gives. docs/field.md describes each field."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.events import WarningEvent
from sdr_pws.field.evidence import Cell, Moment, Second
from sdr_pws.field.findings import Finding
from sdr_pws.field.presence import ABSENT, RECEIVED, STATES
from sdr_pws.outputs.store import Run

# TS 22.268 6.2 lets an alert be shown at most 0.1 mile outside its area.
OVERSHOOT_LIMIT_M = 160.9344
INSIDE, MARGIN, BEYOND = ZONES = ("inside", "margin", "beyond")


@dataclass(frozen=True, slots=True, kw_only=True)
class Point(Moment):
    """One warning in one second of one run.

    `state` is `received`, `absent`, `unknown` or `not_due`, by `cell`, and `why` explains the last three. `on_air` is
    true if any part of it was being sent. `handset` is the reason for what a handset would have done, and like `shown`
    is None where that cannot be told.
    """

    state: str
    why: str
    on_air: bool
    cell: Cell | None
    sinr_db: float | None
    distance_outside_m: float | None
    handset: str | None
    shown: bool | None

    @property
    def zone(self) -> str | None:
        """`inside` the area, in the `margin` of 0.1 mile round it, or `beyond`."""
        distance_m = self.distance_outside_m
        if distance_m is None:
            return None
        return INSIDE if distance_m == 0 else MARGIN if distance_m <= OVERSHOOT_LIMIT_M else BEYOND

    @property
    def judgement(self) -> str | None:
        """Against TS 22.268: `correct`, `missed`, `overshoot`, or `filtered` by the handset's settings."""
        if self.shown is None or self.zone is None:
            return None
        if self.shown:
            return "overshoot" if self.zone == BEYOND else "correct"
        if self.zone != INSIDE:
            return "correct"
        return "missed" if self.handset in ("not_received", "other_cell", "outside_area") else "filtered"


@dataclass(frozen=True)
class Stretch:
    """Consecutive points of one run with one state, zone and outcome. `length_m` is the way gone in their seconds."""

    points: tuple[Point, ...]
    length_m: float

    @property
    def cells(self) -> tuple[Cell, ...]:
        return tuple(dict.fromkeys(point.cell for point in self.points if point.cell))

    @property
    def is_hole(self) -> bool:
        """A warning need not be sent outside its area."""
        return self.points[0].state == ABSENT and self.points[0].zone in (INSIDE, None)


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One warning on one cell. `seconds` counts by state, and `first` is the earliest whole copy.

    `time_to_get_s` is from the first sign of it (paging, SIB1 or a segment) to its last segment, at the slowest.
    """

    cell: Cell
    state: str
    seconds: dict[str, int]
    first: Moment | None
    time_to_get_s: float | None
    paged: bool | None


@dataclass(frozen=True, kw_only=True)
class WarningCoverage:
    """`versions` has each distinct content, the commonest first, and is empty if it never came whole.

    `sib` and `serial_number` are None for an expected warning of which nothing was heard.
    """

    sib: int | None
    message_id: int
    serial_number: int | None
    title: str | None
    profile: str | None
    versions: tuple[WarningEvent, ...]
    area: tuple[Polygon | Circle, ...]
    points: tuple[Point, ...]
    stretches: tuple[Stretch, ...]
    deliveries: tuple[Delivery, ...]
    findings: tuple[Finding, ...]

    @property
    def text(self) -> str | None:
        return self.versions[0].text if self.versions else None

    @cached_property
    def seconds(self) -> dict[str, int]:
        return dict.fromkeys(STATES, 0) | Counter(point.state for point in self.points)

    @property
    def holes(self) -> tuple[Stretch, ...]:
        return tuple(stretch for stretch in self.stretches if stretch.is_hole)

    @property
    def time_to_get_s(self) -> float | None:
        """On the slowest cell."""
        times_s = [item.time_to_get_s for item in self.deliveries if item.state == RECEIVED]
        return max((time_s for time_s in times_s if time_s is not None), default=None)

    @property
    def broadcast_outside_m(self) -> float | None:
        """The furthest from its area that it was heard."""
        return _furthest_m([point for point in self.points if point.on_air])

    @property
    def shown_outside_m(self) -> float | None:
        """The furthest from its area that a handset would have shown it."""
        return _furthest_m([point for point in self.points if point.shown])


def _furthest_m(points: list[Point]) -> float | None:
    return max((point.distance_outside_m for point in points if point.distance_outside_m is not None), default=None)


@dataclass(frozen=True, kw_only=True)
class CellSummary:
    """One cell over all runs. The signal's figures are medians, and `strongest` is where it was, among known places."""

    cell: Cell
    seconds: int
    rsrp_dbfs: float | None
    rsrq_db: float | None
    sinr_db: float | None
    blocks_read: int
    blocks_failed: int
    strongest: Moment | None


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """`runs[0]` is run 1. `track` has every second of every run, and `choices` says how the report was asked for."""

    runs: tuple[Run, ...]
    track: tuple[Second, ...]
    cells: tuple[CellSummary, ...]
    warnings: tuple[WarningCoverage, ...]
    choices: tuple[str, ...]
