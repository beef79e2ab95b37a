"""`sdr-pws profiles`: list the handset profiles, or show one."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line

if TYPE_CHECKING:
    from sdr_pws.handset import Channel, Profile


def profiles(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A profile's name or file, or a network (302-220) for the one it gets."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every field as JSON, a profile on each line.")] = False,
    wav: Annotated[Path | None, typer.Option(metavar="FILE", help="Write its attention signal to a new file.")] = None,
) -> None:
    """List the handset profiles, or show what one does.

    Examples:
      sdr-pws profiles
      sdr-pws profiles wpas
      sdr-pws profiles android:310-260
    """
    from sdr_pws.handset import load_profile, profile_names, signal_wav

    if name is None:
        if wav:
            raise InputError("--wav needs a profile, as in: sdr-pws profiles wpas --wav signal.wav")
        chosen = [load_profile(known) for known in profile_names()]
    else:
        chosen = [load_profile(plmn=name) if re.fullmatch(r"[0-9]{3}(-[0-9]{1,3})?", name) else load_profile(name)]
    if wav:
        with wav.open("xb") as file:
            file.write(signal_wav(chosen[0].signal))
    if as_json:
        print(*(json.dumps(_as_dict(profile)) for profile in chosen), sep="\n")
    else:
        print(*(_listing(chosen) if name is None else _description(chosen[0])), sep="\n")


def _listing(chosen: list["Profile"]) -> Iterator[str]:
    by_country: dict[str, list[str]] = {}
    for profile in chosen:
        if profile.name.startswith("android:"):
            by_country.setdefault(profile.description, []).append(profile.name.partition(":")[2])
        else:
            yield f"{profile.name:<10}{profile.description}"
    yield "\nStock Android, as android:MCC or android:MCC-MNC:"
    for country, networks in sorted(by_country.items()):
        yield textwrap.fill(
            " ".join(networks),
            100,
            initial_indent=f"  {country:<27}",
            subsequent_indent=" " * 29,
            break_on_hyphens=False,
        )
    yield "\nThe profile follows the cell's country unless --profile names one. `sdr-pws profiles NAME` shows one."


def _grouped(profile: "Profile") -> list[tuple[list[int], "Channel"]]:
    """Identifiers that are treated alike."""
    groups: dict[str, tuple[list[int], Channel]] = {}
    for identifier, channel in profile.channels.items():
        groups.setdefault(repr(channel), ([], channel))[0].append(identifier)
    return list(groups.values())


def _spans(identifiers: Iterable[int]) -> str:
    spans: list[list[int]] = []
    for identifier in sorted(identifiers):
        if spans and spans[-1][1] == identifier - 1:
            spans[-1][1] = identifier
        else:
            spans.append([identifier, identifier])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def _as_dict(profile: "Profile") -> dict[str, Any]:
    values = {field.name: getattr(profile, field.name) for field in fields(profile)}
    return {**values, "channels": [{"ids": _spans(ids), **asdict(channel)} for ids, channel in _grouped(profile)]}


def _duration(seconds: float) -> str:
    unit_s, unit = next((pair for pair in ((3600, "h"), (60, "min")) if seconds >= pair[0]), (1, "s"))
    return f"{seconds / unit_s:g} {unit}"


def _description(profile: "Profile") -> Iterator[str]:
    from rich.cells import cell_len, set_cell_size

    yield one_line(f"{profile.name}: {profile.description}")
    yield ""
    for label, value in _facts(profile).items():
        if value:
            yield textwrap.fill(one_line(value), 100, initial_indent=f"{label:<12}", subsequent_indent=" " * 12)
    alike: dict[tuple[str, ...], list[int]] = {}
    for identifiers, channel in _grouped(profile):
        alike.setdefault(_channel_cells(channel, profile), []).extend(identifiers)
    rows = [("Identifiers", "Class", "State", "Signal", "Title")]
    rows += [(_spans(identifiers), *cells) for cells, identifiers in alike.items()]  # type: ignore[misc]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    yield ""
    for row in rows:
        yield "  ".join(set_cell_size(cell, width) for cell, width in zip(row, widths, strict=True)).rstrip()
    yield "\nOther identifiers are ignored."


def _facts(profile: "Profile") -> dict[str, str]:
    filtered = _spans(identifier for identifier, channel in profile.channels.items() if channel.filter_language)
    forced = _spans(identifier for identifier, channel in profile.channels.items() if channel.overrides_silence)
    languages = {
        "device": f"{filtered} only in the device's language",
        "second": f"{filtered} only in {profile.second_language}, if it is selected",
        "selected": f"{filtered} only in a selected language",
    }[profile.language_rule]
    if profile.language_rule == "selected" and profile.primary_language:
        languages = f"{profile.primary_language} always, and any other if it is selected"
    elif not filtered:
        languages = "all, as received"
    reminders = {0: "off", 1: "once"}.get(profile.reminder_min, f"every {profile.reminder_min} min")
    on_top = {"priority": "presidential, then the newest,"}.get(profile.queue_order, f"the {profile.queue_order}")
    tolerance = f"{profile.geofence_tolerance_m:g} m of" if profile.geofence_tolerance_m else "no"
    return {
        "Countries": " ".join(profile.countries),
        "Languages": languages,
        "Duplicates": f"for {_duration(profile.duplicate_window_s)}"
        + ", if the text is the same" * profile.duplicate_compares_text
        + ", or until a restart" * (not profile.duplicates_survive_restart),
        "Geo-fence": f"waits {_duration(profile.geofence_wait_s)} for a position, with {tolerance} tolerance",
        "Queue": f"{on_top} on top; reminders {reminders}",
        "Full volume": "all, by a switch" if profile.silent_override_switch else forced,
        "Text": f"{'' if profile.links else 'no '}links, {'' if profile.copy_allowed else 'no '}copying",
        "Timestamp": profile.time_format or "",
    }


def _channel_cells(channel: "Channel", profile: "Profile") -> tuple[str, ...]:
    from sdr_pws.handset.presentation import signal_of
    from sdr_pws.handset.profile import MASTER_SWITCH
    from sdr_pws.handset.switches import is_reachable

    on = channel.on and profile.master_on
    if channel.test_mode_only:
        state = "test mode only"
    elif channel.switch is None:
        state = "always on"
    elif not is_reachable(profile, channel, test_mode=False):
        state = f"{'on' if on else 'off'}, no switch"
    elif channel.switch == MASTER_SWITCH:
        state = f"{'on' if on else 'off'}, master switch"
    else:
        state = "on, can opt out" if on else "off, can opt in"
    if channel.alert_class == "geofence_trigger" or not channel.display:
        return channel.alert_class, state, "-", "(never shown)"
    title = one_line(channel.title["en"]) if profile.show_title else "(none)"
    return channel.alert_class, state, signal_of(channel, profile) or "none", title
