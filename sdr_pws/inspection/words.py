"""How far a recording got, and how to read each plot, in plain words. Text from the air is not yet made printable."""

from typing import NamedTuple

from sdr_pws.events import CellReport, WarningEvent
from sdr_pws.inspection.stages import Inspection
from sdr_pws.outputs import wording
from sdr_pws.units import format_hz

MOST_WARNINGS = 8
# Each plot's heading and caption, in the order of the stages.
CAPTIONS = {
    "spectrum": (
        "Spectrum",
        "A cell is a flat-topped block, striped in time by its traffic. It leaves its middle subcarrier empty, "
        "and a spike there is the radio's own DC offset, which does no harm.",
    ),
    "sync": (
        "Synchronisation",
        "Every 5 ms a cell sends one of three primary sequences (PSS), which gives its timing, and one of 168 "
        "secondary ones (SSS). Its PCI is 3 × group + sector.",
    ),
    "grid": (
        "Resource grid",
        "One element is one subcarrier for one symbol. Only what is broadcast to everyone is read: of paging and of "
        "other users' data, only the place and the power are shown.",
    ),
    "channel": (
        "Channel",
        "The pilots are known, so they show what the path has done to each subcarrier. Echoes make dips in frequency, "
        "and motion moves the dips. In a weak signal, the estimate's own noise does both.",
    ),
    "constellations": (
        "Constellations",
        "The grid's symbols with the channel undone. Each was sent as one of four points. Clouds that overlap can "
        "still decode, since the codes are strong and copies add up.",
    ),
    "timeline": (
        "Windows and segments",
        "SIB1 gives each SI message a window that repeats. A warning is cut into segments, usually one a window. The "
        "receiver skips the copies that it does not need.",
    ),
    "warning": (
        "The warning's bytes",
        "The identifier, serial number and coding scheme, then the segments' bodies and areas joined.",
    ),
}


class Step(NamedTuple):
    """A stage, whether it was passed, and what it found."""

    name: str
    passed: bool
    words: str


def _report(inspection: Inspection) -> CellReport | None:
    index = inspection.cell and inspection.cell.cell_index
    return next((report for report in inspection.summary.cells if report.cell_index == index), None)


def steps(inspection: Inspection) -> list[Step]:
    """The stages up to the first that failed. A warning can be read without SIB1, and is then listed after it."""
    cell, report, sync = inspection.cell, _report(inspection), inspection.sync
    tuned = f" round {format_hz(inspection.center_hz)}" if inspection.center_hz else ""
    rate, level_dbfs = format_hz(inspection.rate_hz, "S/s"), inspection.spectrum.level_dbfs
    found = [
        Step("Samples", True, f"{wording.duration(inspection.summary.t)} at {rate}{tuned}, {level_dbfs:.0f} dBFS"),
    ]
    if cell:
        pci, offset_hz = cell.pci, cell.offset_hz
    elif sync and sync.pci is not None:
        pci, offset_hz = sync.pci, sync.offset_hz
    else:
        return [*found, Step("PSS, SSS", False, "no cell stands out" if sync else "too few samples to look in")]
    place = f"{format_hz(round(offset_hz, -2))} from the tuned frequency"
    found.append(Step("PSS, SSS", True, f"{'PCI' if cell else 'probably PCI'} {pci}, {place}"))
    if not cell:
        return [*found, Step("MIB", False, "not asked for" if inspection.summary.cause == "other_pci" else "not read")]
    found.append(Step("MIB", True, "cell " + ". ".join(wording.cell_found(cell).splitlines()[:2])))
    if sib1 := inspection.sib1:
        identity = f"operator {', '.join(sib1.plmns)}, band {sib1.band}, TAC {sib1.tac}, identity {sib1.cell_id}"
        listed = ", ".join(f"SIB{sib}" for sib in sib1.warning_sibs) or "no warnings"
        found.append(Step("SIB1", True, f"{identity}; schedules {listed}"))
    else:
        is_read = bool(report and report.sib1_read)
        found.append(Step("SIB1", is_read, "read, but not in the part shown" if is_read else "not read"))
    if report and report.windows_scheduled:
        passed = report.verdict != "inconclusive" or report.windows_read == report.windows_scheduled
        found.append(
            Step("SI windows", passed, f"{report.windows_read} read, of {report.windows_scheduled} for warnings")
        )
    found += [Step("Warning", True, wording.warning_name(warning)) for warning in inspection.warnings[:MOST_WARNINGS]]
    partials = report.incomplete[:MOST_WARNINGS] if report else ()
    return found + [Step("Incomplete", False, wording.incomplete(partial)) for partial in partials]


def verdict(inspection: Inspection) -> str:
    return " ".join(filter(None, ["".join(wording.verdict(inspection.summary)), inspection.summary.advice]))


def remarks(inspection: Inspection) -> list[str]:
    """What was assumed, and what is left out."""
    said = [notice.message for notice in inspection.notices]
    summary, report = inspection.summary, _report(inspection)
    if report and report.advice and report.advice not in (summary.advice or ""):
        said.append(f"PCI {report.pci}: {report.advice}")
    if report and (others := sorted({cell.pci for cell in summary.cells if cell is not report})):
        said.append(f"PCI {report.pci} is shown. --pci shows another: {', '.join(map(str, others))}.")
    if inspection.end_t - inspection.start_t < summary.t - 1e-3:
        span = f"{inspection.start_t:.2f} to {inspection.end_t:.2f} s"
        said.append(f"The plots after the spectrogram are of {span}. --at shows another time.")
    if inspection.cell and not inspection.grid:
        said.append("The cell could not be found again in that part alone, so its grid is not shown.")
    if len(inspection.warnings) > MOST_WARNINGS:
        said.append(f"Only the first {MOST_WARNINGS} warnings are shown; `sdr-pws decode` lists them all.")
    return said


def heading_of(warning: WarningEvent) -> str:
    return f"W{wording.warning_name(warning)[1:]}, whole at {warning.t:.2f} s"


def body_of(warning: WarningEvent) -> str:
    """The text, or why there is none."""
    if warning.text is not None:
        return warning.text
    if warning.error:
        return f"There is no text: {warning.error}."
    return "A geo-fencing trigger has no text." if warning.trigger else "SIB10 has no text: the handset supplies one."
