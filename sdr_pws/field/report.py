"""The coverage report: one page with no script and nothing to fetch."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from typing import Any, TextIO
from xml.etree.ElementTree import Element, tostring

from sdr_pws import __version__
from sdr_pws.field import words
from sdr_pws.field.chart import Chart
from sdr_pws.field.evidence import Moment, Second
from sdr_pws.field.markup import tag
from sdr_pws.field.presence import ABSENT, NOT_DUE, RECEIVED, TURN_S, UNKNOWN
from sdr_pws.field.results import BEYOND, INSIDE, MARGIN, Coverage, Delivery, Stretch, WarningCoverage
from sdr_pws.outputs import wording
from sdr_pws.units import format_hz

MAX_STRETCHES = 60
_MAX_CELLS_LABELLED = 12
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_NONE = "–"
_ZONE_NAMES = {INSIDE: "Inside the area", MARGIN: "Up to 0.1 mile outside", BEYOND: "Further out", None: "Unknown"}
# The widest lines go under the others, so that a road which was driven twice shows both results.
_STATE_ORDER = (UNKNOWN, NOT_DUE, ABSENT, RECEIVED)
_OUTCOME_ORDER = ("untold", "filtered", "missed", "overshoot", "withheld", "shown")
_METHOD = (
    ("Received", "The warning was being sent there by a cell from which it came whole."),
    (
        "Absent",
        "No cell sent it, and the strongest one was read well: it scheduled no warnings, or all its warning windows "
        f"were read for {TURN_S:g} s. Inside the area, or where there is no area or position, this is a hole.",
    ),
    (
        "Not due",
        "Absent before it was first heard anywhere or after it was last heard, when it may have been off the air; or "
        "sent under another serial number.",
    ),
    ("Could not tell", "No cell, a cell too weak to read, or only a part of the warning. This is not absence."),
    (
        "Handsets",
        "A model of a handset that gets the warning for the first time at that point, from its operator's strongest "
        "cell, and knows its position as well as the receiver did. One that had it earlier outside the area looks "
        "again only if the network asks. Real handsets differ.",
    ),
    ("Distances", "On the WGS 84 ellipsoid. Levels are relative to the radio's full scale, and are not calibrated."),
)


def write_html(coverage: Coverage, file: TextIO) -> None:
    style = Element("style")
    style.text = (files(__package__) / "report.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", "Public warning coverage"),
        style,
    )
    main = tag(
        "main",
        _overview(coverage),
        (_warning(coverage, warning, number) for number, warning in enumerate(coverage.warnings, start=1)),
        _cells(coverage),
        _runs(coverage),
        tag("section", tag("h2", "How to read this"), _definitions(_METHOD)),
    )
    file.write(
        "<!DOCTYPE html>\n" + tostring(tag("html", head, tag("body", main), lang="en"), "unicode", "html") + "\n"
    )


def _table(label: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Element:
    def cell(value: Any) -> Element:
        is_short = isinstance(value, str) and len(value) <= 20
        is_long = isinstance(value, str) and any(len(word) > 24 for word in value.split())
        return tag("td", _NONE if value is None else value, class_="wrap" if is_long else "whole" if is_short else None)

    head = tag("thead", tag("tr", (tag("th", heading, scope="col") for heading in headings)))
    body = tag("tbody", (tag("tr", map(cell, row)) for row in rows))
    table = tag("table", head, body, class_="short" if len(body) <= 12 else None)
    return tag("div", table, class_="scroll", tabindex=0, role="group", aria_label=label)


def _definitions(pairs: Iterable[tuple[str, str]]) -> Element:
    return tag("dl", ([tag("dt", label), tag("dd", sentence)] for label, sentence in pairs))


def _key(kind: str, name: str) -> Element:
    return tag("span", name, class_=f"key {kind}")


def _period(moments: Sequence[Moment]) -> str | None:
    times = [moment.utc for moment in moments if moment.utc]
    if not times:
        return None
    first, last = min(times), max(times)
    return f"{first:%Y-%m-%d %H:%M:%S} to {last:{'%Y-%m-%d ' * (last.date() != first.date())}%H:%M:%S} UTC"


def _overview(coverage: Coverage) -> Iterator[Element]:
    counts = (
        wording.counted(len({run.sensor for run in coverage.runs}), "sensor"),
        wording.counted(len(coverage.runs), "run"),
        f"{words.seconds(len(coverage.track))} of listening",
        wording.counted(len(coverage.cells), "cell"),
        wording.counted(len(coverage.warnings), "warning"),
    )
    yield tag("h1", "Public warning coverage")
    yield tag("p", " · ".join(filter(None, (_period(coverage.track), *counts))), class_="minor")
    if unplaced := sum(second.latitude is None for second in coverage.track):
        yield tag("p", f"The position was unknown for {words.seconds(unplaced)}, which no map shows.")
    if len(coverage.warnings) > 1:
        rows = (
            [tag("a", words.name(warning), href=f"#warning-{number}"), words.headline(warning), len(warning.findings)]
            for number, warning in enumerate(coverage.warnings, start=1)
        )
        yield _table("Warnings", ("Warning", "Result", "Findings"), rows)
    if not coverage.warnings:
        yield from _without_warnings(coverage)


def _without_warnings(coverage: Coverage) -> Iterator[Element]:
    kinds = ["read" if second.read_well else "unread" for second in coverage.track]
    yield tag("p", words.without_warnings(coverage))
    if not (chart := Chart(coverage.track, ())).is_empty:
        drawing = chart.draw("The track", coverage.track, kinds, ("unread", "read"), _cell_labels(coverage))
        yield _figure("The track", drawing, [_key("read", "Read well"), _key("unread", "Could not tell")])


def _cell_labels(coverage: Coverage) -> list[tuple[Moment, str, str]]:
    if len(coverage.cells) > _MAX_CELLS_LABELLED:  # Their names would hide the track.
        return []
    longest_first = sorted(coverage.cells, key=lambda item: -item.seconds)
    return [(item.strongest, f"PCI {item.cell.pci}", "cell") for item in longest_first if item.strongest]


def _figure(caption: str, drawing: Element, keys: Iterable[Element]) -> Element:
    return tag("figure", tag("figcaption", caption), drawing, tag("div", keys, class_="legend"))


def _warning(coverage: Coverage, warning: WarningCoverage, number: int) -> Element:
    is_bad = not warning.versions or any(words.outcome(point) == "missed" for point in warning.points)
    return tag(
        "section",
        tag("h2", words.name(warning), " ", tag("span", warning.title, class_="minor")),
        tag("p", words.headline(warning), class_="verdict bad" if is_bad else "verdict"),
        _texts(warning),
        _definitions(words.facts(warning)),
        _maps(coverage, warning),
        _findings(warning),
        tag("h3", "By cell"),
        _table(
            "By cell",
            ("Cell", "Result", "Received", "Absent", "Could not tell", "First whole (UTC)", "Time to get it", "Paged"),
            map(_delivery, warning.deliveries),
        ),
        _zones(warning),
        _stretches(warning),
        id=f"warning-{number}",
        class_="warning",
    )


def _texts(warning: WarningCoverage) -> Iterator[Element]:
    for number, version in enumerate(warning.versions, start=1):
        if len(warning.versions) > 1:
            about = f"Version {number}, first from PCI {version.pci}; area: {wording.area(version) or 'none'}"
            yield tag("p", about, class_="minor")
        if version.text:
            yield tag("blockquote", version.text, dir="auto")
        else:
            yield tag("p", f"No text ({version.error or version.etws_type or 'none is sent'}).", class_="minor")


def _maps(coverage: Coverage, warning: WarningCoverage) -> Element:
    chart = Chart(warning.points, warning.area)
    if chart.is_empty:
        return tag("p", "There is no map, as no position was stored. Give --gps or --location.", class_="minor")
    holes = [
        (hole.points[len(hole.points) // 2], f"Hole {number}", "hole")
        for number, hole in enumerate(warning.holes[:MAX_STRETCHES], start=1)
    ]
    area_keys = [_key("area", "Warning area"), _key("margin", "0.1 mile")] if warning.area else []
    figures = []
    for caption, kinds, order, names, labels in (
        (
            "Where it was received",
            [point.state for point in warning.points],
            _STATE_ORDER,
            words.STATE_NAMES,
            holes + _cell_labels(coverage),
        ),
        (
            "What a handset would have done",
            list(map(words.outcome, warning.points)),
            _OUTCOME_ORDER,
            words.OUTCOME_NAMES,
            [],
        ),
    ):
        keys = [_key(kind, name) for kind, name in names.items() if kind in kinds]
        figures.append(_figure(caption, chart.draw(caption, warning.points, kinds, order, labels), keys + area_keys))
    return tag("div", figures, class_="maps")


def _findings(warning: WarningCoverage) -> Iterator[Element]:
    yield tag("h3", "Findings")
    if not warning.findings:
        yield tag("p", "None. LTE warnings are not signed, so this does not show that it is genuine.", class_="minor")
        return
    yield tag("ul", (tag("li", f"{item.message} Seen on {words.cells(item.cells)}.") for item in warning.findings))
    yield tag("p", words.FINDINGS_CAUTION, class_="minor")


def _delivery(item: Delivery) -> list[Any]:
    return [
        str(item.cell),
        _key(item.state, words.STATE_NAMES[item.state]),
        *(words.seconds(item.seconds[state]) for state in (RECEIVED, ABSENT, UNKNOWN)),
        item.first and words.when(item.first),
        None if item.time_to_get_s is None else wording.duration(item.time_to_get_s),
        None if item.paged is None else "yes" if item.paged else "not heard",
    ]


def _zones(warning: WarningCoverage) -> Iterator[Element]:
    if not (warning.area and warning.points):
        return
    counts = Counter((point.zone, words.outcome(point)) for point in warning.points)
    zones = [zone for zone in _ZONE_NAMES if zone or any(key[0] is None for key in counts)]
    rows = (
        [_ZONE_NAMES[zone], *(words.seconds(n) if (n := counts[zone, kind]) else None for kind in words.OUTCOME_NAMES)]
        for zone in zones
    )
    yield tag("h3", "Handsets against the 0.1 mile ", tag("span", f"profile {warning.profile}", class_="minor"))
    yield _table("Handsets against the 0.1 mile", ("Position", *words.OUTCOME_NAMES.values()), rows)


def _stretches(warning: WarningCoverage) -> Iterator[Element]:
    if not warning.stretches:
        return
    numbers = {id(hole): number for number, hole in enumerate(warning.holes, start=1)}
    weightiest = sorted(warning.stretches, key=lambda stretch: (not stretch.is_hole, -len(stretch.points)))
    listed = {id(stretch) for stretch in weightiest[:MAX_STRETCHES]}
    yield tag("h3", "Along the track")
    yield _table(
        "Along the track",
        ("Run", "From (UTC)", "Starting at", "For", "Length", "Outside by", "PCI", "Reception", "Handset"),
        (_stretch(stretch, numbers.get(id(stretch))) for stretch in warning.stretches if id(stretch) in listed),
    )
    if len(listed) < len(warning.stretches):
        shown = f"These are {len(listed)} of {len(warning.stretches):,} stretches: holes, then the longest others."
        yield tag("p", f"{shown} The CSV, GeoJSON and KML files have every point.", class_="minor")


def _stretch(stretch: Stretch, hole: int | None) -> list[Any]:
    first = stretch.points[0]
    distances_m = [point.distance_outside_m for point in stretch.points if point.distance_outside_m]
    outside = dict.fromkeys(words.distance(pick(distances_m)) for pick in (min, max) if distances_m)
    kind = words.outcome(first)
    why = "; ".join(dict.fromkeys(point.why for point in stretch.points)) if first.state in (UNKNOWN, NOT_DUE) else ""
    reason = (first.handset or "").replace("_", " ")
    return [
        first.run,
        f"{first.utc:%H:%M:%S}" if first.utc else f"{first.t:.0f} s",
        None if first.latitude is None else f"{first.latitude:.5f}, {first.longitude:.5f}",
        words.seconds(len(stretch.points)),
        words.distance(stretch.length_m) if stretch.length_m else None,
        "inside" if first.zone == INSIDE else " to ".join(outside) or None,
        ", ".join(str(cell.pci) for cell in stretch.cells) or None,
        [
            _key(first.state, f"Hole {hole}" if hole else words.STATE_NAMES[first.state]),
            tag("div", why, class_="minor"),
        ],
        [_key(kind, words.OUTCOME_NAMES[kind]), " ", tag("span", reason, class_="minor")] if reason else None,
    ]


def _cells(coverage: Coverage) -> Element:
    def level(value: float | None, unit: str) -> str | None:
        return None if value is None else f"{value:.0f} {unit}"

    rows = (
        [
            ", ".join(item.cell.plmns) or "unknown",
            *(item.cell.pci, item.cell.frequency_hz and format_hz(item.cell.frequency_hz)),
            *(item.cell.tac, item.cell.cell_id, words.seconds(item.seconds)),
            *(level(item.rsrp_dbfs, "dBFS"), level(item.rsrq_db, "dB"), level(item.sinr_db, "dB")),
            *(f"{item.blocks_read:,}", f"{item.blocks_failed:,}"),
        ]
        for item in coverage.cells
    )
    headings = (
        "Operator",
        "PCI",
        "Carrier",
        "TAC",
        "Identity",
        "Heard",
        "RSRP",
        "RSRQ",
        "SINR",
        "Blocks read",
        "Failed",
    )
    note = "Levels are medians. A map names a cell where it was strongest, which is not where its mast is."
    return tag(
        "section", tag("h2", "Cells and operators"), _table("Cells", headings, rows), tag("p", note, class_="minor")
    )


def _runs(coverage: Coverage) -> Element:
    seconds: dict[int, list[Second]] = defaultdict(list)
    for second in coverage.track:
        seconds[second.run].append(second)
    rows = (
        [
            *(number, run.sensor, run.kind, run.source, _period(seconds[number]), words.seconds(len(seconds[number]))),
            words.seconds(sum(second.latitude is not None for second in seconds[number])),
        ]
        for number, run in enumerate(coverage.runs, start=1)
    )
    return tag(
        "section",
        tag("h2", "Runs"),
        _table("Runs", ("Run", "Sensor", "Kind", "Source", "Time", "Listened", "With a position"), rows),
        tag("p", " ".join((*coverage.choices, f"Written by sdr-pws {__version__}.")), class_="minor"),
    )
