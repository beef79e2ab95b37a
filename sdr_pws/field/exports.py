"""The report's data as GeoJSON, KML and CSV. All three are written from one list of records."""

import csv
import html
import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple, TextIO
from xml.etree.ElementTree import Element, tostring

from sdr_pws.events.base import plain
from sdr_pws.field import geometry, words
from sdr_pws.field.evidence import Cell, Moment
from sdr_pws.field.markup import clean, tag
from sdr_pws.field.results import Coverage, WarningCoverage
from sdr_pws.outputs.store.export import spreadsheet_cell

FORMAT = 1
COLUMNS = (
    *("kind", "sib", "message_id", "serial_number", "run", "sensor", "t", "utc", "latitude", "longitude", "accuracy_m"),
    *("state", "why", "distance_outside_m", "zone", "handset", "shown", "judgement"),
    *("plmns", "pci", "frequency_hz", "tac", "cell_id", "rsrp_dbfs", "rsrq_db", "sinr_db"),
    *("blocks_read", "blocks_failed", "conclusive", "seconds", "length_m", "time_to_get_s", "paged"),
    *("broadcast_outside_m", "shown_outside_m", "code", "title", "text", "area"),
)
# The page's colours, as KML writes them: alpha, blue, green, red.
_COLOURS = {"received": "ffb0620a", "absent": "ff003ac9", "unknown": "ffa3948a", "not_due": "ff5cb6e3"}
_AREA_LINE, _AREA_FILL = "ff006d8a", "404ad5ff"


class Record(NamedTuple):
    """`shape` is a GeoJSON geometry, and `folder` groups records in KML."""

    folder: str
    values: dict[str, Any]
    shape: dict[str, Any] | None = None


def _picked(source: object, *names: str) -> dict[str, Any]:
    values = {name: plain(getattr(source, name)) for name in names} if source else {}
    return {name: _rounded(name, value) for name, value in values.items()}


def _rounded(name: str, value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return round(value, 7 if name.endswith("itude") else 3) if abs(value) < 1e15 else None


def _of_moment(moment: Moment | None) -> dict[str, Any]:
    return _picked(moment, "run", "sensor", "t", "utc", "latitude", "longitude", "accuracy_m")


def _of_cell(cell: Cell | None) -> dict[str, Any]:
    return {"plmns": " ".join(cell.plmns), **_picked(cell, "pci", "frequency_hz", "tac", "cell_id")} if cell else {}


def _spot(moment: Moment | None) -> dict[str, Any] | None:
    if moment is None or moment.latitude is None or moment.longitude is None:
        return None
    return {"type": "Point", "coordinates": [round(moment.longitude, 7), round(moment.latitude, 7)]}


def records(coverage: Coverage) -> Iterator[Record]:
    signal = ("rsrp_dbfs", "rsrq_db", "sinr_db", "blocks_read", "blocks_failed")
    for warning in coverage.warnings:
        yield from _of_warning(warning)
    for item in coverage.cells:
        values = {**_of_moment(item.strongest), **_of_cell(item.cell), **_picked(item, "seconds", *signal)}
        yield Record("Cells, where strongest", {"kind": "cell", **values}, _spot(item.strongest))
    for second in coverage.track:
        heard = [{**_of_cell(reading.cell), **_picked(reading, *signal, "conclusive")} for reading in second.readings]
        for values in heard or [{}]:
            yield Record("Measurements", {"kind": "measurement", **_of_moment(second), **values}, _spot(second))


def _of_warning(warning: WarningCoverage) -> Iterator[Record]:
    def record(kind: str, values: dict[str, Any], shape: dict[str, Any] | None = None) -> Record:
        return Record(words.name(warning), {"kind": kind, **identity, **values}, shape)

    identity = _picked(warning, "sib", "message_id", "serial_number")
    figures = _picked(warning, "title", "text", "area", "time_to_get_s", "broadcast_outside_m", "shown_outside_m")
    outline = geometry.outline(warning.area)
    yield record("warning", figures, None if outline.is_empty else outline.__geo_interface__)
    for version in warning.versions[1:]:
        yield record("version", _picked(version, "pci", "text", "area"))
    for finding in warning.findings:
        for cell in finding.cells:
            yield record("finding", {"code": finding.code, "text": finding.message, **_of_cell(cell)})
    for item in warning.deliveries:
        values = {**_of_cell(item.cell), **_picked(item, "state", "time_to_get_s", "paged"), **_of_moment(item.first)}
        yield record("delivery", {**values, "seconds": item.seconds[item.state]})
    for hole in warning.holes:
        values = {**_of_moment(hole.points[0]), **_of_cell(hole.cells[0]), **_picked(hole, "length_m")}
        middle = hole.points[len(hole.points) // 2]
        yield record("hole", {**values, "state": middle.state, "seconds": len(hole.points)}, _spot(middle))
    names = ("state", "why", "sinr_db", "distance_outside_m", "zone", "handset", "shown", "judgement")
    for point in warning.points:
        yield record("point", {**_of_moment(point), **_of_cell(point.cell), **_picked(point, *names)}, _spot(point))


def write_geojson(coverage: Coverage, file: TextIO) -> None:
    """RFC 7946, with a feature on each line. Text is exactly as it was broadcast."""
    file.write(f'{{"type": "FeatureCollection", "format": {FORMAT}, "features": [')
    for index, (_, values, shape) in enumerate(records(coverage)):
        file.write("," * bool(index) + "\n" + json.dumps({"type": "Feature", "geometry": shape, "properties": values}))
    file.write("\n]}\n")


def _flat(value: Any) -> Any:
    return (json.dumps(value) if value else None) if isinstance(value, list) else value


def write_csv(coverage: Coverage, file: TextIO) -> None:
    file.write("\ufeff")  # Excel reads UTF-8 only after this mark.
    writer = csv.DictWriter(file, COLUMNS)
    writer.writeheader()
    for record in records(coverage):
        writer.writerow({name: spreadsheet_cell(_flat(value)) for name, value in record.values.items()})


def write_kml(coverage: Coverage, file: TextIO) -> None:
    """KML 2.2, with no icon or anything else to fetch."""
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n')
    styles = [tag("Style", tag("IconStyle", tag("color", c), tag("scale", 0.6)), id=s) for s, c in _COLOURS.items()]
    area = tag(
        "Style", tag("LineStyle", tag("color", _AREA_LINE)), tag("PolyStyle", tag("color", _AREA_FILL)), id="area"
    )
    for element in (tag("name", "Public warning coverage"), *styles, area):
        file.write(tostring(element, "unicode") + "\n")
    for folder, group in groupby(records(coverage), key=lambda record: record.folder):
        file.write("<Folder>" + tostring(tag("name", folder), "unicode") + "\n")
        for record in group:
            hidden = record.values["kind"] == "measurement" and bool(coverage.warnings)
            file.write(tostring(_placemark(record, hidden), "unicode") + "\n")
        file.write("</Folder>\n")
    file.write("</Document></kml>\n")


def _as_html(value: Any) -> str:
    """Viewers show descriptions and data as HTML once they have parsed the XML, so text is escaped for both."""
    return html.escape(clean(_flat(value)), quote=False)


def _placemark(record: Record, hidden: bool) -> Element:
    values = record.values
    kind = values["kind"]
    name = (
        None
        if kind in ("point", "measurement")
        else kind.capitalize() + f" PCI {values.get('pci')}" * ("pci" in values)
    )
    style = "area" if kind == "warning" else values.get("state")
    known = {key: value for key, value in values.items() if _flat(value) not in (None, "")}
    return tag(
        "Placemark",
        tag("name", name) if name else None,
        tag("visibility", 0) if hidden else None,
        tag("description", f"<pre>{_as_html(known['text'])}</pre>") if "text" in known else None,
        tag("styleUrl", f"#{style}") if style else None,
        tag("ExtendedData", (tag("Data", tag("value", _as_html(value)), name=key) for key, value in known.items())),
        _kml_shape(record.shape) if record.shape else None,
    )


def _kml_shape(shape: dict[str, Any]) -> Element:
    def coordinates(points: Any) -> Element:
        return tag("coordinates", " ".join(f"{east:.7f},{north:.7f}" for east, north in points))

    def polygon(outer: Any, *holes: Any) -> Element:
        rings = [("outerBoundaryIs", outer), *(("innerBoundaryIs", hole) for hole in holes)]
        return tag("Polygon", (tag(side, tag("LinearRing", coordinates(ring))) for side, ring in rings))

    if shape["type"] == "Point":
        return tag("Point", coordinates([shape["coordinates"]]))
    return tag("MultiGeometry", (polygon(*rings) for rings in shape["coordinates"]))
