"""Says whether warnings can be ruled out, and if not, why not and what would help. Silence alone is never enough."""

from typing import Any, NamedTuple

from sdr_pws.events import CellReport
from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.phy.ofdm import USABLE_SHARE
from sdr_pws.receiver.follower import Follower
from sdr_pws.receiver.history import History
from sdr_pws.receiver.spans import Holes
from sdr_pws.receiver.view import STRONG_SINR_DB, is_narrow
from sdr_pws.rrc.messages import WARNING_SIBS
from sdr_pws.sources.stream import Tuning
from sdr_pws.units import format_hz

CLIPPED_SHARE = 0.02
# A warning repeats for far longer than these, so it cannot hide in them.
_MOST_MISSED_SHARE, _LONGEST_MISSED_S = 0.2, 2.56
_SHORTEST_S = 0.1
_LONGEST_SI_PERIOD_S = 5.12
_WEAK_SINR_DB = -3.0
_CLIPPED = "The samples are clipped. Lower the gain."
_WEAK = "Try a better antenna or place, more gain, or a longer time, since repeats are added up."


class Doubt(NamedTuple):
    """Why warnings cannot be ruled out: a code, and a sentence or two for the user."""

    cause: str
    advice: str
    suggested_center_hz: float | None = None


def is_too_much(holes: Holes, duration_s: float) -> bool:
    return holes.total_s > _MOST_MISSED_SHARE * duration_s or holes.longest_s > _LONGEST_MISSED_S


def cell_report(follower: Follower, history: History) -> CellReport:
    ledger, windows = follower.ledger, follower.ledger.windows
    doubt = None if ledger.warnings else _doubt(follower, history)
    return CellReport(
        pci=follower.cell.pci,
        cell_index=follower.cell_index,
        frequency_hz=ledger.frequency_hz,
        prb=follower.cell.prb,
        plmns=ledger.identity["plmns"],
        followed=not follower.is_lost,
        sib1_read=ledger.last_sib1 is not None,
        sibs_scheduled=tuple(sorted(ledger.sibs_scheduled)),
        sibs_read=tuple(sorted(ledger.sibs_read)),
        windows_scheduled=windows.scheduled,
        windows_read=windows.read,
        blocks_read=ledger.blocks_read,
        blocks_failed=follower.blocks_failed,
        warnings=ledger.warnings,
        incomplete=tuple(ledger.partials(history.end_t)),
        blind_s=round(follower.blind_s, 6),
        verdict="warnings" if ledger.warnings else "inconclusive" if doubt else "no_warnings",
        **(doubt._asdict() if doubt else {}),
        **follower.quality,
    )


def overall(reports: list[CellReport], unheard: Holes, duration_s: float) -> dict[str, Any]:
    """The verdict, cause and advice of a run with cells and no warning. `unheard` is the time without any cell."""
    if doubted := [report for report in reports if report.verdict == "inconclusive"]:
        worst = max(doubted, key=lambda report: (bool(report.incomplete), report.rsrp_dbfs))
        advice = worst.advice if len(reports) == 1 else f"PCI {worst.pci}: {worst.advice}"
        return {"verdict": "inconclusive", "cause": worst.cause, "advice": advice}
    if is_too_much(unheard, duration_s):
        advice = f"No cell was heard for {unheard.total_s:.2f} s of {duration_s:.2f} s, and none warned in the rest."
        return {"verdict": "inconclusive", "cause": "blind", "advice": advice}
    return {"verdict": "no_warnings"}


def no_cell(history: History, unproven_pci: int | None, other_pcis: list[int], true_rate_hz: float | None) -> Doubt:
    """`true_rate_hz` is a rate at which the samples do show a cell."""
    if other_pcis:
        return Doubt("other_pci", f"Only other cells were heard: PCI {', '.join(map(str, other_pcis))}.")
    if true_rate_hz:
        rate = format_hz(true_rate_hz, "S/s")
        return Doubt(
            "wrong_rate", f"The sample rate is wrong: a cell shows at {rate}. Give --rate {true_rate_hz / 1e6:g}M."
        )
    if not history.newest:
        return Doubt("blind", "No samples came.")
    if history.end_t < _SHORTEST_S / 2:
        return Doubt("too_short", "That is too short to find a cell in. Take at least 2 s.")
    if history.clipped_share > CLIPPED_SHARE:
        return Doubt("clipped", _CLIPPED)
    if unproven_pci is not None:
        return Doubt("too_weak", f"PCI {unproven_pci} seems to be there, too weak for its MIB to be read. {_WEAK}")
    return Doubt(
        "no_signal",
        "No LTE downlink was found. The middle of a carrier must be in view: `sdr-pws scan` finds one. "
        "Check the antenna, the gain and the sample type too.",
    )


def _doubt(follower: Follower, history: History) -> Doubt | None:
    ledger, windows = follower.ledger, follower.ledger.windows
    heard_s, sib1 = follower.heard_t - follower.start_t, ledger.last_sib1
    if not sib1:
        if heard_s < _SHORTEST_S and not follower.blocks_failed and not is_narrow(follower.cell, follower.seen):
            return Doubt(
                "too_short", f"The cell was heard for {1000 * heard_s:.0f} ms, too short for SIB1. Take at least 2 s."
            )
        return _poor_reception(follower, history, "SIB1 could not be read.")
    if ledger.malformed_warnings:
        return Doubt("malformed", "A block that may hold a warning passed its CRC, but is no valid RRC message.")
    unread = windows.scheduled - windows.read
    if windows.failed or unread > _MOST_MISSED_SHARE * windows.scheduled:
        told = f"A warning is scheduled, and {unread} of its {windows.scheduled} windows could not be read."
        return _poor_reception(follower, history, told)
    period_s = max((entry.period_frames / 100 for entry in sib1.schedule if entry.warning_sibs), default=0.08)
    if partials := ledger.partials(history.end_t):
        needed_s = max(2.0, period_s * (partials[0].segment_count or 16) * 2)
        cause = "too_short" if heard_s < needed_s else "incomplete"
        cure = f"Take at least {needed_s:.0f} s." if cause == "too_short" else "The cell may not be sending them."
        return Doubt(cause, f"A warning began, and some of its segments never came. {cure}")
    if ledger.sibs_read.intersection(WARNING_SIBS):
        return Doubt("incomplete", "A warning began, and its segments were discarded before the rest came.")
    if follower.reader and not follower.reader.frames_sure and sib1.warning_sibs:
        return Doubt("blind", "A warning is scheduled, and lost samples left the time of its windows unknown.")
    if not ledger.every_message_read or ledger.sibs_never_looked_for:
        advice = f"A warning is scheduled every {period_s:g} s, and none of its windows was in the time heard."
        return Doubt("too_short", f"{advice} Take at least {max(2, 16 * period_s):.0f} s.")
    if is_too_much(holes := ledger.informed.holes(follower.heard_t), heard_s):
        return _poor_reception(follower, history, f"SIB1 went unread for {holes.total_s:.1f} s of {heard_s:.1f} s.")
    if ledger.paged_t is not None:
        told = "Paging announced a warning, and none came."
        if heard_s < _LONGEST_SI_PERIOD_S:
            return Doubt("too_short", f"{told} Take at least {2 * _LONGEST_SI_PERIOD_S:.0f} s.")
        return Doubt("incomplete", f"{told} The cell may not be sending it.")
    return None


def _poor_reception(follower: Follower, history: History, told: str) -> Doubt:
    sinr_db, seen = follower.tracker.meter.sinr_db, follower.seen
    hidden = [place for place in follower.needed_places if place[0] not in seen or place[-1] not in seen]
    if history.newest and is_narrow(follower.cell, follower.seen) and (hidden or sinr_db > _WEAK_SINR_DB):
        return _narrow(follower, history.newest.tuning, hidden, told)
    much_blind = follower.blind_s > _MOST_MISSED_SHARE / 2 * (follower.heard_t - follower.start_t)
    only_blind = follower.blind_s and sinr_db >= STRONG_SINR_DB and not follower.blocks_failed
    if only_blind or (much_blind and sinr_db > _WEAK_SINR_DB):
        return Doubt(
            "blind", f"{told} The cell went unheard for {follower.blind_s:.2f} s. If samples were lost, lower the rate."
        )
    if history.clipped_share > CLIPPED_SHARE:
        return Doubt("clipped", f"{told} {_CLIPPED}")
    return Doubt("too_weak", f"{told} The cell is weak or interfered with, at an SINR of {sinr_db:.0f} dB. {_WEAK}")


def _narrow(follower: Follower, tuning: Tuning, hidden: list[range], told: str) -> Doubt:
    """A recording must also hold the carrier's middle, or no cell is found in it."""
    cell, carrier_hz = follower.cell, follower.ledger.frequency_hz
    first = min([cell.central.start, *(place.start for place in hidden)]) if hidden else 0
    stop = max([cell.central.stop, *(place.stop for place in hidden)]) if hidden else cell.subcarriers
    offset_hz = round(((first + stop) / 2 - 6 * cell.prb) * SUBCARRIER_HZ, -4)
    rate_hz = max(-(-(stop - first + 14) * SUBCARRIER_HZ / USABLE_SHARE // 1e5) * 1e5, tuning.rate_hz)
    seen_mhz, whole_mhz = (count * SUBCARRIER_HZ / 1e6 for count in (len(follower.seen), cell.subcarriers))
    seen = f"The radio sees {seen_mhz:.1f} MHz of the {whole_mhz:g} that the cell fills"
    if hidden:
        middle_hz = ((hidden[-1].start + hidden[-1].stop) / 2 - 6 * cell.prb) * SUBCARRIER_HZ
        seen += f", and the broadcast lies round {_place(carrier_hz, round(middle_hz, -4))}"
    cure = f"Record at {_place(carrier_hz, offset_hz)} and {format_hz(rate_hz, 'S/s')} or more"
    advice = f"{told} {seen}. {cure}, or use `sdr-pws listen`, which retunes by itself."
    return Doubt("too_narrow", advice, carrier_hz and carrier_hz + offset_hz)


def _place(carrier_hz: float | None, offset_hz: float) -> str:
    return format_hz(carrier_hz + offset_hz) if carrier_hz else f"{offset_hz / 1e6:+g} MHz from the carrier"
