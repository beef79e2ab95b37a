"""Reading and checking the TOML files of profiles and settings."""

import difflib
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.textfile import read_text

MAX_FILE_BYTES = 256 * 1024

# Gives the value to keep, or raises ValueError with what it should have been.
Check = Callable[[Any], Any]


def read_toml(path: str | Path, what: str) -> dict[str, Any]:
    text = read_text(path, what=what, max_bytes=MAX_FILE_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{what} {str(path)!r} is not valid TOML: {error}") from None


def suggestion(word: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(word[:80], known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def checked(table: Mapping[str, Any], checks: Mapping[str, Check], where: str) -> dict[str, Any]:
    """The table with each value checked. A misspelt key is refused, since ignoring it would change what is shown."""
    result = {}
    for key, value in table.items():
        if key not in checks:
            raise InputError(f"{where}: unknown key {key!r:.60}; {suggestion(key, checks)}")
        try:
            result[key] = checks[key](value)
        except ValueError as error:
            raise InputError(f"{where}: {key} must be {error}, not {value!r:.60}") from None
    return result


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("text in quotes")
    return value


def number(most: float, *, whole: bool = False) -> Check:
    def check(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int if whole else int | float) or not 0 <= value <= most:
            raise ValueError(f"a {'whole ' * whole}number from 0 to {most:g}")
        return value

    return check


def one_of(choices: Collection[str]) -> Check:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return value

    return check


def or_none(check: Check) -> Check:
    """TOML has no null, so "none" stands for it."""
    return lambda value: None if value is None or value == "none" else check(value)


def several(check: Check) -> Check:
    """A list, or one value, or values with commas between them."""

    def check_each(values: Any) -> tuple[Any, ...]:
        items: list[Any] = []
        for value in values if isinstance(values, list | tuple | set | frozenset) else [values]:
            items += value.replace(",", " ").split() if isinstance(value, str) else [value]
        return tuple(dict.fromkeys(map(check, items)))

    return check_each


def language(value: Any) -> str:
    """ISO 639-1, from that or a locale's name such as fr-CA."""
    found = re.fullmatch(r"([a-z]{2})(?:[-_][\w.-]{2,20})?", value.strip().lower()) if isinstance(value, str) else None
    if not found:
        raise ValueError("a two-letter language code such as en or fr")
    return found[1]
