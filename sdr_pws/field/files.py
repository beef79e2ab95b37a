"""Reports to files, and events to a history."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from sdr_pws.errors import InputError
from sdr_pws.events import Event
from sdr_pws.outfile import check_path, written_whole

if TYPE_CHECKING:
    from sdr_pws.field.results import Coverage

_FORMATS = {".html": "html", ".htm": "html", ".geojson": "geojson", ".json": "geojson", ".kml": "kml", ".csv": "csv"}


def store_events(events: Iterable[Event], database: str | Path, *, sensor: str | None = None, source: str = "") -> None:
    """Keep the events of `sdr_pws.decode(..., detail=True)` as one run, as `--store` does. Raises InputError."""
    from sdr_pws.outputs.store import StoreOutput

    has_detail = has_cell = False
    with closing(StoreOutput(database, sensor=sensor, source=source)) as store:
        for event in events:
            store.handle(event)
            has_detail, has_cell = has_detail or event.detail, has_cell or event.event == "cell"
    if has_cell and not has_detail:
        raise InputError("these events have no measurements, so only their warnings were stored; pass detail=True")


def check_report_path(path: Path, *, replace: bool) -> None:
    check_path(path, _FORMATS, replace=replace)


def write_report(coverage: "Coverage", path: str | Path, *, replace: bool = False) -> Path:
    """HTML, GeoJSON, KML or CSV, by the name's ending. The file is written whole or not at all. Raises InputError."""
    from sdr_pws.field import exports, report

    path = Path(path).expanduser()
    check_report_path(path, replace=replace)
    writers = {
        "html": report.write_html,
        "geojson": exports.write_geojson,
        "kml": exports.write_kml,
        "csv": exports.write_csv,
    }
    with written_whole(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writers[_FORMATS[path.suffix.lower()]](coverage, file)
    return path
