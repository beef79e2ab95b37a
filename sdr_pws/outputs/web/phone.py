"""The handset as the page draws it, and the page's changes to its settings."""

from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.events import AlertEvent, ReminderEvent
from sdr_pws.events.base import plain
from sdr_pws.handset import Handset, HandsetView, vibration_pattern
from sdr_pws.outputs.web.text import passages
from sdr_pws.safetext import one_line


def phone_state(view: HandsetView) -> dict[str, Any]:
    queue = [alert.alert_id for alert in view.queue]
    reminder = view.reminder
    # An alert can outstay the history, if the user acknowledges those that came after it.
    listed = {alert.alert_id for alert in view.history}
    alerts = [*view.history, *(alert for alert in view.queue if alert.alert_id not in listed)]
    return {
        "profile": one_line(view.profile.name),
        "description": one_line(view.profile.description),
        "copy_allowed": view.profile.copy_allowed,
        "menu": plain(view.menu),
        "queue": queue,
        "alerts": [_alert(alert, view.settings.volume) for alert in alerts],
        "reminder": {"t": reminder.t, **_attention(reminder)} if reminder and reminder.alert_id in queue else None,
    }


def change_setting(handset: Handset, name: Any, value: Any) -> None:
    """Only what the menu offers: other settings, such as `profile`, can name a file."""
    item = next((item for item in handset.view().menu if item.name == name), None)
    if item is None or item.locked:
        raise InputError(f"the setting {name!r:.40} cannot be changed here")
    if item.kind == "alerts":
        if not isinstance(value, bool):
            raise InputError(f"{name} is true or false")
        handset.change(**{"opt_in" if value else "opt_out": [name]})
        return
    offered = [choice.value for choice in item.choices]
    if offered and not all(each in offered for each in (value if isinstance(value, list) else [value])):
        raise InputError(f"{name} is chosen from {', '.join(map(str, offered))}")
    handset.change(**{name: value})


def _alert(alert: AlertEvent, usual_volume: float) -> dict[str, Any]:
    return {
        "id": alert.alert_id,
        "t": alert.t,
        "utc": plain(alert.utc),
        "title": one_line(alert.title),
        "timestamp": alert.timestamp,
        "passages": passages(alert.text or "", alert.language, alert.links),
        "popup": alert.popup,
        "copy_allowed": alert.copy_allowed,
        "flashes": alert.flashes,
        "speak": alert.speak,
        "speech_volume": alert.volume or usual_volume,
        "signal_duration_s": alert.signal_duration_s,
        # Those of earlier runs never sound, and may name a pattern that this release lacks.
        **(_attention(alert) if alert.alert_id else {}),
    }


def _attention(event: AlertEvent | ReminderEvent) -> dict[str, Any]:
    """A browser's motor has one speed, and takes the lengths of on and off in turn."""
    steps = vibration_pattern(event.vibration) if event.vibration else ()
    return {"signal": event.signal, "volume": event.volume, "vibration_ms": [step.duration_ms for step in steps]}
