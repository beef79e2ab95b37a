"""The profile file format: a layer of changes, laid over the profile that it inherits."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.handset.profile import CLASSES, SWITCHES, Channel, Profile, Wording
from sdr_pws.handset.signals import SIGNALS, VIBRATIONS
from sdr_pws.handset.tomlfile import Check, checked, flag, language, number, one_of, or_none, several, text

FORMAT = 1
MAX_IDENTIFIER = 65535
# Summed over a file's rows, so that it loads at once whatever it holds.
MAX_IDENTIFIERS_LISTED = 2 * (MAX_IDENTIFIER + 1)
_WEEK_S = 7 * 86400


def _identifiers(value: Any) -> tuple[range, ...]:
    def span(item: Any) -> range:
        found = re.fullmatch(r"([0-9]{1,5})(?:[-–]([0-9]{1,5}))?", str(item))
        if not found or not int(found[1]) <= int(found[2] or found[1]) <= MAX_IDENTIFIER:
            raise ValueError(f'identifiers up to {MAX_IDENTIFIER}, as in "4370, 4373-4378"')
        return range(int(found[1]), int(found[2] or found[1]) + 1)

    return several(span)(value)


def _wording(value: Any) -> Wording:
    if not isinstance(value, dict):
        return {"en": text(value)}
    if "en" not in value:
        raise ValueError("text, or a table of it by language that includes en")
    return {language(code): text(words) for code, words in value.items()}


def _labels(value: Any) -> dict[str, Wording]:
    if not isinstance(value, dict):
        raise ValueError("a table")
    return {one_of(tuple(dict.fromkeys(SWITCHES + CLASSES)))(name): _wording(words) for name, words in value.items()}


def _country(value: Any) -> str:
    if not re.fullmatch("[0-9]{3}", str(value)):
        raise ValueError("three-digit mobile country codes")
    return str(value)


def _rows(value: Any) -> list[dict[str, Any]]:
    if not isinstance(value, list) or not all(isinstance(row, dict) and "ids" in row for row in value):
        raise ValueError("a list of tables, each with ids")
    return value


def _same_for(check: Check, keys: str) -> dict[str, Check]:
    return dict.fromkeys(keys.split(), check)


_CHANNEL_CHECKS: dict[str, Check] = {
    "ids": _identifiers,
    "class": one_of(CLASSES),
    "title": _wording,
    "switch": or_none(one_of(SWITCHES)),
    "signal": or_none(one_of(("default", *SIGNALS))),
    "vibration": or_none(one_of(VIBRATIONS)),
    **_same_for(or_none(number(_WEEK_S)), "signal_duration_s screen_on_s"),
    **_same_for(flag, "switch_visible on filter_language test_mode_only home_only display popup overrides_silence"),
}
_PROFILE_CHECKS: dict[str, Check] = {
    "countries": several(_country),
    "channels": _rows,
    "remove": _identifiers,
    "labels": _labels,
    "language_rule": one_of(("device", "second", "selected")),
    "signal": one_of(SIGNALS),
    "queue_order": one_of(("newest", "oldest", "priority")),
    "reminder_choices": several(number(1440, whole=True)),
    "geofence_tolerance_m": number(100_000),
    **_same_for(text, "name description inherits"),
    **_same_for(or_none(text), "time_format time_format_24h"),
    **_same_for(or_none(language), "primary_language second_language"),
    **_same_for(number(_WEEK_S), "duplicate_window_s geofence_wait_s"),
    **_same_for(number(1440, whole=True), "reminder_min first_reminder_min flashes"),
    **_same_for(flag, "master_visible master_on severe_needs_extreme silent_override_switch duplicate_compares_text"),
    **_same_for(flag, "duplicates_survive_restart obeys_etws_flags speech show_title title_in_message_language"),
    **_same_for(flag, "copy_allowed links defers_during_call"),
}


@dataclass(frozen=True)
class Layer:
    """One file's contents, checked."""

    inherits: str | None
    values: Mapping[str, Any]
    removed: tuple[range, ...]
    rows: tuple[tuple[tuple[range, ...], Mapping[str, Any]], ...]

    def over(self, parent: Profile) -> Profile:
        channels = dict(parent.channels)
        for span in self.removed:
            for identifier in span:
                channels.pop(identifier, None)
        blank = Channel()
        for spans, changes in self.rows:
            old = changed = None
            for identifier in (identifier for span in spans for identifier in span):
                current = channels.get(identifier, blank)
                if changed is None or current is not old:  # neighbours share one Channel
                    old, changed = current, replace(current, **changes)
                channels[identifier] = changed
        values = {
            "countries": (),
            **self.values,
            "labels": {**parent.labels, **self.values.get("labels", {})},
            "channels": dict(sorted(channels.items())),
        }
        return replace(parent, **values)


def parse_layer(table: Mapping[str, Any], *, name: str, where: str) -> Layer:
    """Check a profile's TOML. `name` is used unless it gives its own, and `where` begins any error."""
    version = table.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(f"{where} has format {version}, and this release reads {FORMAT}; upgrade sdr-pws")
    if version != FORMAT:
        raise InputError(f"{where} does not say its format; begin it with the line: format = {FORMAT}")
    values = {"name": name, **checked({k: v for k, v in table.items() if k != "format"}, _PROFILE_CHECKS, where)}
    rows = []
    for position, row in enumerate(values.pop("channels", ()), 1):
        changes = checked(row, _CHANNEL_CHECKS, f"{where}, channel {position}")
        if "class" in changes:
            changes["alert_class"] = changes.pop("class")
        rows.append((changes.pop("ids"), changes))
    removed = values.pop("remove", ())
    if sum(len(span) for spans in (removed, *(spans for spans, _ in rows)) for span in spans) > MAX_IDENTIFIERS_LISTED:
        raise InputError(f"{where} lists more than {MAX_IDENTIFIERS_LISTED:,} identifiers; narrow its ranges")
    return Layer(values.pop("inherits", None), values, removed, tuple(rows))
