"""Coverage in plain words, for the page and the terminal alike."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sdr_pws.field.evidence import Cell, Moment
from sdr_pws.field.presence import ABSENT, NOT_DUE, RECEIVED, UNKNOWN
from sdr_pws.field.results import INSIDE, OVERSHOOT_LIMIT_M, Coverage, Point, WarningCoverage
from sdr_pws.outputs.wording import counted, duration

STATE_NAMES = {RECEIVED: "Received", ABSENT: "Absent", UNKNOWN: "Could not tell", NOT_DUE: "Absent, but not due"}
OUTCOME_NAMES = {
    "shown": "Shown",
    "withheld": "Rightly not shown",
    "missed": "Missed",
    "overshoot": "Shown too far out",
    "filtered": "Dropped by the handset",
    "untold": "Could not tell",
}
FINDINGS_CAUTION = "Findings are observations. Each has innocent causes, and none is proof of forgery."
_MAX_CELLS_NAMED = 6


def outcome(point: Point) -> str:
    """One of OUTCOME_NAMES."""
    if point.shown is None:
        return "untold"
    if point.shown:
        return "overshoot" if point.judgement == "overshoot" else "shown"
    if point.handset not in ("not_received", "other_cell", "outside_area"):
        return "filtered"
    return "missed" if point.zone in (INSIDE, None) else "withheld"


def distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.2f} km"


def seconds(count: int) -> str:
    return f"{count} s" if count < 120 else duration(count)


def when(moment: Moment) -> str:
    return f"{moment.utc:%Y-%m-%d %H:%M:%S}" if moment.utc else f"{moment.t:.0f} s into run {moment.run}"


def cells(items: Sequence[Cell]) -> str:
    more = len(items) - _MAX_CELLS_NAMED
    return ", ".join(map(str, items[:_MAX_CELLS_NAMED])) + (f" and {more} more" if more > 0 else "")


def without_warnings(coverage: Coverage) -> str:
    read = sum(second.read_well for second in coverage.track)
    doubt = f"For {seconds(unread)} warnings cannot be ruled out." if (unread := len(coverage.track) - read) else ""
    return f"There is no warning to report. The strongest cell was read well for {seconds(read)}. {doubt}".strip()


def name(warning: WarningCoverage) -> str:
    serial = "" if warning.serial_number is None else f" (SIB{warning.sib}, serial 0x{warning.serial_number:04X})"
    return f"Warning {warning.message_id}{serial}"


def headline(warning: WarningCoverage) -> str:
    states = Counter(item.state for item in warning.deliveries)
    of_cells = counted(len(warning.deliveries), "cell")
    received = f"Received from {states[RECEIVED]} of {of_cells}" if states[RECEIVED] else "Never received whole"
    if warning.holes:
        return f"{received}, with {counted(len(warning.holes), 'hole')}"
    if states[ABSENT]:
        return f"{received}; {counted(states[ABSENT], 'cell')} did not send it"
    judged = states[RECEIVED] and not states[NOT_DUE] and not states[UNKNOWN]
    return received + ("; no hole was found" if judged else "; the rest cannot be judged" if states[RECEIVED] else "")


def facts(warning: WarningCoverage) -> Iterator[tuple[str, str]]:
    """(label, sentence), the weightiest first."""
    counts = [f"{STATE_NAMES[state].lower()} {seconds(count)}" for state, count in warning.seconds.items() if count]
    yield "Reception", ("; ".join(counts) or "nothing was measured").capitalize() + "."
    if holes := warning.holes:
        length_m = sum(hole.length_m for hole in holes)
        along = f" and {distance(length_m)} of track" if length_m >= 1 else ""
        inside = " inside the area" if all(hole.points[0].zone == INSIDE for hole in holes) else ""
        on = cells(list(dict.fromkeys(cell for hole in holes for cell in hole.cells)))
        yield "Holes", f"Absent for {seconds(sum(len(hole.points) for hole in holes))}{along}{inside}, on {on}."
    in_holes = {cell for hole in holes for cell in hole.cells}
    if silent := [item.cell for item in warning.deliveries if item.state == ABSENT and item.cell not in in_holes]:
        yield "Silent cells", f"Not sent by {cells(silent)}."
    if unjudged := [item.cell for item in warning.deliveries if item.state == NOT_DUE]:
        doubt = "it was not known to be on the air then, or had another serial number there"
        yield "Not judged", f"Not sent by {cells(unjudged)}, but {doubt}."
    if warning.time_to_get_s is not None:
        yield "Time to get it", f"At most {duration(warning.time_to_get_s)} from a cell's first sign of it."
    yield "Broadcast", _broadcast(warning)
    yield "Handsets", _handsets(warning)


def _broadcast(warning: WarningCoverage) -> str:
    if not warning.area:
        return "It gives no area." if warning.versions else "Its area is unknown."
    furthest_m = warning.broadcast_outside_m
    if furthest_m is None:
        return "The position was unknown wherever it was heard."
    return f"Heard up to {distance(furthest_m)} outside its area." if furthest_m else "Heard only inside its area."


def _handsets(warning: WarningCoverage) -> str:
    counts = Counter(map(outcome, warning.points))
    if not counts.keys() - {"untold"}:
        return "What they would have done cannot be told."
    parts = [f"Would have shown it for {seconds(counts['shown'] + counts['overshoot'])}"]
    if counts["missed"]:
        parts.append(f"missed it for {seconds(counts['missed'])}")
    if counts["filtered"]:
        reasons = dict.fromkeys(str(point.handset) for point in warning.points if outcome(point) == "filtered")
        parts.append(f"dropped it for {seconds(counts['filtered'])} ({', '.join(reasons).replace('_', ' ')})")
    furthest_m, limit = warning.shown_outside_m, f"0.1 mile ({distance(OVERSHOOT_LIMIT_M)})"
    if furthest_m is None:
        return ", ".join(parts) + "."
    where = f"up to {distance(furthest_m)} outside the area" if furthest_m else "only inside the area"
    verdict = "over" if furthest_m > OVERSHOOT_LIMIT_M else "within"
    unplaced = sum(bool(point.shown) and point.zone is None for point in warning.points)
    rest = f" For {seconds(unplaced)} of it the position was unknown." if unplaced else ""
    return f"{', '.join(parts)}. Shown {where}: {verdict} TS 22.268's {limit}.{rest}"
