"""Events back from their JSON, with each field's type checked."""

import math
from dataclasses import MISSING, fields, is_dataclass
from datetime import UTC, datetime
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from sdr_pws import events
from sdr_pws.events import Event
from sdr_pws.events.reception import SignalQuality

_EVENTS = {kind.event: kind for kind in vars(events).values() if isinstance(kind, type) and hasattr(kind, "event")}
# JSON has no NaN, so a signal that could not be measured is sent as null.
_UNMEASURABLE = {field.name for field in fields(SignalQuality)}
_hints = cache(get_type_hints)


def event_from_dict(values: Any) -> Event:
    """The inverse of `Event.to_dict`. Fields of later releases are ignored; anything else wrong raises ValueError."""
    name = values.get("event") if isinstance(values, dict) else None
    if not isinstance(name, str) or name not in _EVENTS:
        raise ValueError("not an event")
    try:
        event: Event = _build(_EVENTS[name], values)
    except OverflowError as error:
        raise ValueError(str(error)) from None
    return event


def _build(kind: Any, value: Any) -> Any:
    options = get_args(kind)
    if get_origin(kind) is UnionType:
        for option in options:
            try:
                return _build(option, value)
            except ValueError:
                continue
    elif get_origin(kind) is tuple and isinstance(value, list):
        kinds = options[:1] * len(value) if options[-1] is ... else options
        return tuple(_build(item_kind, item) for item_kind, item in zip(kinds, value, strict=True))
    elif is_dataclass(kind) and isinstance(value, dict):
        return _build_dataclass(kind, value)
    elif kind is bytes and isinstance(value, str):
        return bytes.fromhex(value)
    elif kind is datetime and isinstance(value, str) and (time := datetime.fromisoformat(value)).tzinfo:
        return time.astimezone(UTC)
    elif kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    elif kind in (str, bool, int, NoneType) and type(value) is kind and (kind is not int or abs(value) < 2**63):
        return value
    raise ValueError(f"{value!r:.40} is not of type {getattr(kind, '__name__', kind)}")


def _build_dataclass(kind: Any, values: dict[str, Any]) -> Any:
    arguments = {}
    for field in fields(kind):
        if field.name not in values:
            if field.default is MISSING and field.default_factory is MISSING:
                raise ValueError(f"{field.name} is missing")
        elif values[field.name] is None and field.name in _UNMEASURABLE:
            arguments[field.name] = math.nan
        elif field.init:
            arguments[field.name] = _build(_hints(kind)[field.name], values[field.name])
    return kind(**arguments)
