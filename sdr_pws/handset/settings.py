"""What the user chose. docs/handset.md describes each setting."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from sdr_pws.errors import InputError
from sdr_pws.handset import tomlfile
from sdr_pws.handset.catalog import normal_name
from sdr_pws.handset.profile import CLASSES, SWITCHES
from sdr_pws.handset.tomlfile import Check, checked, flag, number, one_of, or_none, several

RINGER_MODES = ("sound", "vibrate", "silent")
CHOICES = tuple(name for name in dict.fromkeys(CLASSES + SWITCHES) if name != "geofence_trigger")
# The standards' own words for the classes.
_SYNONYMS = {
    "national": ("presidential",),
    "imminent_threat": ("extreme", "severe"),
    "level_1": ("presidential",),
    "level_2": ("extreme",),
    "level_3": ("severe",),
}


def _choices(value: Any) -> tuple[str, ...]:
    words = several(lambda word: str(word).lower().replace("-", "_"))(value)
    names = tuple(dict.fromkeys(name for word in words for name in _SYNONYMS.get(word, (word,))))
    for name in names:
        if name not in CHOICES:
            raise InputError(f"no class of alert is called {name!r:.60}; {tomlfile.suggestion(name, CHOICES)}")
    return names


def _time_zone(value: Any) -> str:
    try:
        return ZoneInfo(value).key
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError("a time zone such as Pacific/Auckland") from None


_CHECKS: dict[str, Check] = {
    "profile": or_none(lambda value: value if isinstance(value, Path) else tomlfile.text(value)),
    "languages": several(tomlfile.language),
    "opt_in": _choices,
    "opt_out": _choices,
    "test_mode": flag,
    "ringer": one_of(RINGER_MODES),
    "volume": number(1),
    "silent_override": flag,
    "speech": or_none(flag),
    "reminder_min": or_none(number(1440, whole=True)),
    "clock_24h": flag,
    "time_zone": or_none(_time_zone),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A handset's settings; a wrong value raises InputError. None leaves a matter to the profile or the system.

    `languages` is those that the user reads, the device's own first. `opt_in` and `opt_out` name classes or switches.
    """

    profile: str | Path | None = None
    languages: Sequence[str] = ("en",)
    opt_in: Sequence[str] = ()
    opt_out: Sequence[str] = ()
    test_mode: bool = False
    ringer: str = "sound"
    volume: float = 1.0
    silent_override: bool = True
    speech: bool | None = None
    reminder_min: int | None = None
    clock_24h: bool = False
    time_zone: str | None = None

    def __post_init__(self) -> None:
        values = checked(asdict(self), _CHECKS, "settings")
        values["languages"] = values["languages"] or ("en",)
        for name, value in values.items():
            object.__setattr__(self, name, value)
        if both := [name for name in self.opt_in if name in self.opt_out]:
            raise InputError(f"cannot opt both in to and out of {both[0]}; choose one")

    def changed(self, **changes: Any) -> "Settings":
        """A copy with these changes. `opt_in` and `opt_out` add to the earlier choices, and win over them."""
        values = checked(changes, _CHECKS, "settings")
        opt_in, opt_out = values.get("opt_in", ()), values.get("opt_out", ())
        values["opt_in"] = (*(name for name in self.opt_in if name not in opt_out), *opt_in)
        values["opt_out"] = (*(name for name in self.opt_out if name not in opt_in), *opt_out)
        return replace(self, **values)


def load_settings(path: str | Path | None = None, **options: Any) -> Settings:
    """The settings of a TOML file, if one is given, under `options`. An option that is None or empty was not given."""
    settings = Settings()
    if path is not None:
        path = Path(path).expanduser()
        where = f"settings file {str(path)!r}"
        table = tomlfile.read_toml(path, "settings file")
        if table.pop("format", 1) != 1:
            raise InputError(f"{where} is not of format 1, the one that this release reads; upgrade sdr-pws")
        if "language" in table and "languages" not in table:  # as the option is spelt
            table["languages"] = table.pop("language")
        values = checked(table, _CHECKS, where)
        if values.get("profile") and normal_name(values["profile"]) is None:
            values["profile"] = path.parent / Path(values["profile"]).expanduser()
        settings = Settings(**values)
    return settings.changed(**{name: value for name, value in options.items() if value not in (None, (), [])})
