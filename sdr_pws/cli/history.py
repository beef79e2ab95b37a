"""`sdr-pws history`: list, show, export and delete stored warnings."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdr_pws.errors import InputError
from sdr_pws.field.times import parse_time
from sdr_pws.safetext import one_line, printable

if TYPE_CHECKING:
    from sdr_pws.outputs.store import Selection, Store, StoredWarning

app = typer.Typer(add_completion=False, rich_markup_mode=None)

_LATEST = 50
StoreOption = Annotated[
    Path | None, typer.Option("--store", metavar="DB", help="The history file. By default, the one that listen keeps.")
]
Since = Annotated[str | None, typer.Option(metavar="TIME", help="From this date or time on: 2026-05-06T14:00, in UTC.")]
Before = Annotated[str | None, typer.Option(metavar="TIME", help="Before this date or time, in UTC.")]
Sensor = Annotated[str | None, typer.Option(metavar="NAME", help="Of this sensor only.")]
MessageId = Annotated[int | None, typer.Option(metavar="N", min=0, max=65535, help="With this identifier only.")]
Last = Annotated[int, typer.Option(metavar="N", min=0, help="How many of the latest to list; 0 for all.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, a warning on each line.")]


class ExportFormat(StrEnum):
    json = "json"
    csv = "csv"


@app.callback(invoke_without_command=True)
def history(
    context: typer.Context,
    store: StoreOption = None,
    since: Since = None,
    before: Before = None,
    sensor: Sensor = None,
    message_id: MessageId = None,
    last: Last = _LATEST,
    as_json: Json = False,
) -> None:
    """List, show, export and delete stored warnings.

    Examples:
      sdr-pws history
      sdr-pws history show 3 --store drive.db
      sdr-pws history export --out warnings.csv
    """
    if context.invoked_subcommand is None:
        list_(context, store, since, before, sensor, message_id, last, as_json)
    elif (since, before, sensor, message_id, last, as_json) != (None, None, None, None, _LATEST, False):
        raise InputError(f"put the options after the word {context.invoked_subcommand}")
    context.obj = store


@app.command("list")
def list_(
    context: typer.Context,
    store: StoreOption = None,
    since: Since = None,
    before: Before = None,
    sensor: Sensor = None,
    message_id: MessageId = None,
    last: Last = _LATEST,
    as_json: Json = False,
) -> None:
    """List warnings and what the handset did with them, the newest last.

    Example:
      sdr-pws history list --since 2026-05-06 --message-id 4370
    """
    from sdr_pws.outputs.store.history import count_warnings, read_warnings

    selection = _selection(None, since, before, sensor, message_id)
    with _opened(context, store) as opened:
        total = count_warnings(opened, selection)
        warnings = list(read_warnings(opened, selection, skip=max(0, total - last) if last else 0))
    if as_json:
        for stored in warnings:
            print(json.dumps(stored.to_dict()))
    elif warnings:
        _print_table(warnings)
    if not warnings:
        print(
            f"Nothing {'matches' if selection != type(selection)() else 'is stored'} in {opened.path}.", file=sys.stderr
        )
    elif len(warnings) < total:
        print(f"The latest {len(warnings)} of {total}; --last 0 lists all.", file=sys.stderr)


@app.command()
def show(
    context: typer.Context,
    number: Annotated[int, typer.Argument(metavar="ID", help="The warning's number in the list.")],
    store: StoreOption = None,
    as_json: Json = False,
) -> None:
    """Show one warning in full, with its bytes and each decision.

    Example:
      sdr-pws history show 3
    """
    from sdr_pws.outputs.store import Selection, read_warnings

    with _opened(context, store) as opened:
        _require(opened, [number])
        (stored,) = read_warnings(opened, Selection(ids=[number]))
    print(json.dumps(stored.to_dict()) if as_json else "\n".join(_details(stored)))


@app.command()
def export(
    context: typer.Context,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")] = None,
    kind: Annotated[
        ExportFormat | None, typer.Option("--format", help="By default, by FILE's ending; or JSON.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    store: StoreOption = None,
    since: Since = None,
    before: Before = None,
    sensor: Sensor = None,
    message_id: MessageId = None,
) -> None:
    """Export warnings and decisions as JSON, or as CSV for a spreadsheet.

    Example:
      sdr-pws history export --out warnings.csv
    """
    from sdr_pws.outputs.store import read_warnings
    from sdr_pws.outputs.store.export import write_csv, write_json

    selection = _selection(None, since, before, sensor, message_id)
    as_csv = kind is ExportFormat.csv or (kind is None and out is not None and out.suffix.lower() == ".csv")
    write = write_csv if as_csv else write_json
    with _opened(context, store) as opened:
        if out is None or str(out) == "-":
            write(read_warnings(opened, selection), sys.stdout)
            return
        if out.is_file() and opened.path.exists() and out.samefile(opened.path):
            raise InputError(f"{str(out)!r} is the history itself; export to another file")
        if out.is_file() and not force:
            raise InputError(f"{str(out)!r} exists; name another file, or add --force to replace it")
        warnings = list(read_warnings(opened, selection))
    # Excel reads UTF-8 only after a byte-order mark.
    with out.open("w", encoding="utf-8-sig" if as_csv else "utf-8", newline="") as file:
        write(warnings, file)
    print(f"Exported {_counted(len(warnings))} to {out}.", file=sys.stderr)


@app.command()
def delete(
    context: typer.Context,
    numbers: Annotated[list[int] | None, typer.Argument(metavar="[ID]...", help="Numbers in the list.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every warning and run, and all that they stored.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    store: StoreOption = None,
    since: Since = None,
    before: Before = None,
    sensor: Sensor = None,
    message_id: MessageId = None,
) -> None:
    """Delete warnings for good. It asks first, unless they are named by number.

    Deleting by time or sensor deletes the measurements and positions too.

    Examples:
      sdr-pws history delete 3 4
      sdr-pws history delete --before 2026-01-01 --yes
    """
    from sdr_pws.outputs.store import Selection, Store
    from sdr_pws.outputs.store.history import count_measurements, count_warnings, delete_warnings

    selection = _selection(numbers or None, since, before, sensor, message_id)
    if everything == (selection != Selection()):
        raise InputError("say which warnings to delete: either their numbers or a filter such as --before, or --all")
    with _opened(context, store) as opened:
        _require(opened, numbers or [])
        count, measured = count_warnings(opened, selection), count_measurements(opened, selection)
    also = f" and {measured:,} measurements and positions" if measured else ""
    if opened.path.exists() and (count or measured or everything):
        what = f"{_counted(count)}{' and every run' if everything else also} from {opened.path}"
        if not (numbers or yes):
            if not sys.stdin.isatty():
                raise InputError(f"this would delete {what}; add --yes to do it")
            if not typer.confirm(f"Delete {what}?", err=True):
                return
        with Store(opened.path) as writable:
            count = delete_warnings(writable, selection)
    print(f"Deleted {_counted(count)}{also}.", file=sys.stderr)


@contextmanager
def _opened(context: typer.Context, path: Path | None) -> Iterator["Store"]:
    from sdr_pws.outputs.store import Store

    path = path or context.obj
    with Store(path, read_only=True, missing_ok=path is None) as store:
        yield store


def _require(store: "Store", numbers: list[int]) -> None:
    from sdr_pws.outputs.store.history import Selection, count_warnings

    for number in numbers:
        if not count_warnings(store, Selection(ids=[number])):
            raise InputError(f"there is no warning {number} in {str(store.path)!r}; `sdr-pws history` lists them")


def _selection(
    ids: list[int] | None, since: str | None, before: str | None, sensor: str | None, message_id: int | None
) -> "Selection":
    from sdr_pws.outputs.store import Selection
    from sdr_pws.outputs.store.writers import encodable

    sensor = sensor and encodable(sensor)
    return Selection(ids=ids, since=parse_time(since), before=parse_time(before), sensor=sensor, message_id=message_id)


def _counted(count: int) -> str:
    return f"{count} warning{'s' * (count != 1)}"


def _when(event: Any) -> str:
    return f"{event.utc:%Y-%m-%d %H:%M:%S}" if event.utc else f"at {event.t:.1f} s"


def _print_table(warnings: list["StoredWarning"]) -> None:
    from rich.cells import cell_len, set_cell_size
    from rich.console import Console

    rows = [["ID", "Received (UTC)", "Run", "Sensor", "Network", "Message", "Handset", "Text"]]
    for stored in warnings:
        warning, alerts = stored.warning, [decision.alert for decision in stored.decisions]
        outcome = "presented" if any(alert.presented for alert in alerts) else alerts[-1].reason if alerts else "-"
        text = warning.text or (alerts and alerts[-1].text) or f"({warning.error or warning.etws_type or 'no text'})"
        run = stored.run.kind
        cells = (stored.id, _when(warning), run, stored.run.sensor, (*warning.plmns, "-")[0], warning.message_id)
        rows.append([one_line(str(cell)) for cell in (*cells, outcome, text)])
    if len({stored.run.sensor for stored in warnings}) == 1:
        rows = [row[:3] + row[4:] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)][:-1]
    room = max(20, Console().width - sum(widths) - 2 * len(widths))
    for *cells_before, text in rows:
        text = text if cell_len(text) <= room else set_cell_size(text, room - 1) + "…"
        print(*(set_cell_size(cell, width) for cell, width in zip(cells_before, widths, strict=True)), text, sep="  ")


def _details(stored: "StoredWarning") -> Iterator[str]:
    from sdr_pws.cbs.serial import SCOPE_NAMES, SerialNumber

    warning, run = stored.warning, stored.run
    serial = SerialNumber.from_int(warning.serial_number & 0xFFFF)
    known = {"network": " ".join(warning.plmns) or None, "TAC": warning.tac, "cell": warning.cell_id}
    cell = "".join(f", {name} {value}" for name, value in known.items() if value is not None)
    facts = [
        ("Warning", f"{stored.id}: identifier {warning.message_id} in SIB{warning.sib}"),
        ("Serial", f"{warning.serial_number} (scope {SCOPE_NAMES[serial.scope]}; update {serial.update_number})"),
        ("Received", _when(warning) + " UTC" * bool(warning.utc)),
        ("Run", f"{run.kind} on {run.sensor}{f', from {run.source}' * bool(run.source)}"),
        ("Cell", f"PCI {warning.pci}{cell}"),
        ("ETWS type", warning.etws_type),
        ("Language", warning.language),
        ("Text", warning.text),
        ("Unreadable", warning.error),
        *(("Area", json.dumps(shape)) for shape in warning.to_dict()["area"]),
        ("Bad area", warning.area_error),
    ]
    for decision in stored.decisions:
        alert = decision.alert
        outcome = f'presented as "{alert.title}"' if alert.presented else f"not presented ({alert.reason})"
        lines = [f"{_when(alert)}: {outcome} by profile {alert.profile}", alert.explanation]
        if decision.acknowledged_t is not None:
            lines.append(f"Acknowledged {decision.acknowledged_t - alert.t:.0f} s later.")
        facts.append(("Decision", "\n".join(lines)))
    for name, data in (("Bytes", warning.data), ("Area bytes", warning.area_data)):
        facts.append((name, "\n".join(data[start : start + 32].hex() for start in range(0, len(data), 32))))
    for name, value in facts:
        if value:
            # Indented, so that a line of broadcast text cannot pass for one of ours.
            yield f"{name:<11} " + printable(value).replace("\n", "\n" + " " * 12)
