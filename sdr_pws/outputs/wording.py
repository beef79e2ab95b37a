"""Events in plain words. Nothing here is styled, and air text is not yet made printable."""

from collections.abc import Iterable

from sdr_pws.cbs.serial import SCOPE_NAMES, SerialNumber
from sdr_pws.cbs.warning import Polygon, PublicWarning
from sdr_pws.events import (
    BlindEvent,
    CellEvent,
    CellReport,
    PagingEvent,
    PartialWarning,
    Sib1Event,
    StatusEvent,
    SummaryEvent,
    WarningTimingEvent,
)
from sdr_pws.events.reception import SignalQuality
from sdr_pws.units import format_hz

_MAX_SHAPES_NAMED = 3


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    if 0 < seconds < 0.02:
        return f"{1000 * seconds:.2g} ms"
    if seconds < 120:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.1f} s"
    hours, minutes = divmod(int(seconds // 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {int(seconds % 60)} s"


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def _sibs(numbers: Iterable[int]) -> str:
    return _listed(f"SIB{number}" for number in numbers)


def _bandwidth(prb: int) -> str:
    return f"{1.4 if prb == 6 else prb / 5:g} MHz wide"


def quality(signal: SignalQuality) -> str:
    steps = ((13, "strong"), (5, "good"), (0, "fair"))
    word = next((word for least_db, word in steps if signal.sinr_db >= least_db), "weak")
    return f"{word}: SINR {signal.sinr_db:.0f} dB, RSRP {signal.rsrp_dbfs:.0f} dBFS, RSRQ {signal.rsrq_db:.0f} dB"


def cell_found(cell: CellEvent) -> str:
    place = format_hz(cell.frequency_hz) if cell.frequency_hz else f"{format_hz(round(cell.offset_hz, -3))} from centre"
    prefix = ", extended prefix" if cell.cp == "extended" else ""
    return (
        f"found at {place}: {cell.duplex.upper()}, {_bandwidth(cell.prb)}, {counted(cell.ports, 'port')}{prefix}\n"
        f"Signal {quality(cell)}\nFrequency error {format_hz(round(cell.frequency_error_hz, -1))}"
    )


def identity(sib1: Sib1Event) -> str:
    return f"is operator {_listed(sib1.plmns)}, band {sib1.band}, TAC {sib1.tac}, identity {sib1.cell_id}"


def warning_schedule(sib1: Sib1Event) -> str:
    entries = [
        f"SIB{sib} every {entry.period_ms} ms"
        for entry in sib1.schedule
        for sib in entry.sibs
        if sib in sib1.warning_sibs
    ]
    return f"schedules warnings: {_listed(entries)}" if entries else "schedules no warnings"


def paging(event: PagingEvent) -> str:
    flags = {
        "an ETWS warning": event.etws,
        "a warning (CMAS)": event.cmas,
        "a change of system information": event.modification,
    }
    return f"pages handsets about {' and '.join(name for name, is_set in flags.items() if is_set) or 'nothing more'}"


def warning_name(warning: PublicWarning | PartialWarning | WarningTimingEvent) -> str:
    return f"warning {warning.message_id} (SIB{warning.sib}, serial 0x{warning.serial_number:04X})"


def serial(serial_number: int) -> str:
    fields = SerialNumber.from_int(serial_number)
    return f"code {fields.message_code}, update {fields.update_number}, scope: {SCOPE_NAMES[fields.scope]}"


def area(warning: PublicWarning) -> str:
    names = [
        f"polygon of {len(shape.points)} points from {shape.points[0][0]:.3f}, {shape.points[0][1]:.3f}"
        if isinstance(shape, Polygon)
        else f"{shape.radius_m / 1000:.4g} km round {shape.center[0]:.3f}, {shape.center[1]:.3f}"
        for shape in warning.area[:_MAX_SHAPES_NAMED]
    ]
    more = len(warning.area) - len(names)
    return "; ".join(names) + (f"; and {more} more" if more else "")


def timing(event: WarningTimingEvent) -> str:
    state = "is on the air" if not event.stopped else "has stopped"
    whole = counted(event.repeats, "time") if event.complete_t is not None else "only in part"
    return f"{warning_name(event)} {state}: heard {whole} in {duration(event.last_seen_t - event.first_segment_t)}"


def blind(event: BlindEvent) -> str:
    return f"for {duration(event.duration_s)} ({event.reason.replace('_', ' ')})"


def incomplete(partial: PartialWarning) -> str:
    """Segments are numbered from 0, as on the air."""
    missing = [*map(str, partial.missing), *([f"all after {max(partial.received)}"] * (partial.segment_count is None))]
    return f"{warning_name(partial)}, segments missing: {_listed(missing) or 'none, but they disagree'}"


def status(event: StatusEvent) -> str:
    cells = [f"cell {cell.pci} at SINR {cell.sinr_db:.0f} dB" for cell in event.cells if cell.followed]
    lost = f"; blind for {duration(event.blind_s)}" if event.blind_s else ""
    return f"{_listed(cells) or 'no cell'}; {counted(event.warnings, 'warning')} so far{lost}"


def cell_heading(cell: CellReport) -> str:
    operator = f"operator {_listed(cell.plmns)}" if cell.plmns else "operator unknown"
    return _listed(filter(None, [operator, cell.frequency_hz and format_hz(cell.frequency_hz), _bandwidth(cell.prb)]))


def cell_facts(cell: CellReport) -> list[tuple[str, str]]:
    """What was scheduled, what was read and what is missing, as (label, words)."""
    blocks = f"{counted(cell.blocks_read, 'block')}, {cell.blocks_failed} failed"
    facts = [
        ("Scheduled", (_sibs(cell.sibs_scheduled) or "nothing") if cell.sib1_read else "unknown: SIB1 was not read"),
        ("Read", f"{_sibs(cell.sibs_read) or ('SIB1' if cell.sib1_read else 'nothing')} ({blocks})"),
    ]
    if cell.windows_scheduled:
        facts.append(
            ("Warnings", f"{cell.warnings}, with {cell.windows_read} of {cell.windows_scheduled} windows read")
        )
    facts += [("Incomplete", incomplete(partial)) for partial in cell.incomplete]
    if cell.blind_s:
        facts.append(("Blind", duration(cell.blind_s)))
    return facts


def verdict(summary: SummaryEvent) -> tuple[str, str]:
    """The verdict in a few words, and the rest of its sentence."""
    heading = {
        "warnings": counted(summary.warnings, "warning"),
        "no_warnings": "No warnings",
        "no_cell": "No LTE cell found",
    }.get(summary.verdict, "Inconclusive: warnings cannot be ruled out")
    lost = f", blind for {duration(summary.blind_s)}" if summary.blind_s else ""
    return heading, f" in {duration(summary.t)} of signal{lost}{' (stopped early)' if summary.interrupted else ''}."
