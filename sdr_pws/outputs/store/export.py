"""Stored warnings as JSON and CSV."""

import csv
import json
import re
from collections.abc import Iterable
from typing import Any, TextIO

from sdr_pws.outputs.store.history import StoredWarning
from sdr_pws.safetext import printable

EXPORT_FORMAT = 1
_WARNING_COLUMNS = ("utc", "t", "plmns", "tac", "cell_id", "pci", "sib", "message_id", "serial_number", "language")
_DECISION_COLUMNS = ("profile", "alert_class", "presented", "reason", "explanation", "title", "distance_outside_m")
COLUMNS = (
    *("id", "sensor", "source", "live", *_WARNING_COLUMNS, "text", "error"),
    *("decided_t", *_DECISION_COLUMNS, "acknowledged_t", "area", "dcs", "data", "area_data"),
)
# Where the list separator is a semicolon, a spreadsheet ignores our quotes, and starts cells there and at line breaks.
_FORMULA = re.compile(r"""(^|[;\n])(?=[\s"]*[=+\-@＝＋－＠])""")


def spreadsheet_cell(value: Any) -> Any:
    """A value that no spreadsheet runs: text that could begin a formula gets an apostrophe."""
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value


def write_json(warnings: Iterable[StoredWarning], file: TextIO) -> None:
    """One document, with a warning on each line."""
    file.write(f'{{"format": {EXPORT_FORMAT}, "warnings": [')
    for index, stored in enumerate(warnings):
        file.write(("," if index else "") + "\n" + json.dumps(stored.to_dict()))
    file.write("\n]}\n")


def write_csv(warnings: Iterable[StoredWarning], file: TextIO) -> None:
    """A row for each decision, and one for a warning that has none."""
    writer = csv.writer(file)
    writer.writerow(COLUMNS)
    for stored in warnings:
        values = stored.to_dict()
        warning = values["warning"]
        row = {**values["run"], **warning, "id": stored.id, "plmns": " ".join(warning["plmns"])}
        row["area"] = json.dumps(warning["area"]) if warning["area"] else None
        # Bare hexadecimal such as 01e5 would be read as a number.
        row |= {name: warning[name] and f"0x{warning[name]}" for name in ("data", "area_data")}
        for decision in values["decisions"] or [{}]:
            row |= {name: decision.get(name) for name in (*_DECISION_COLUMNS, "acknowledged_t")}
            row |= {"decided_t": decision.get("t"), "text": warning["text"] or decision.get("text")}
            writer.writerow(spreadsheet_cell(row[name]) for name in COLUMNS)
