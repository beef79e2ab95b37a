"""How an alert looks, sounds and feels."""

import re
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sdr_pws.cbs.serial import SerialNumber
from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.handset.links import find_links
from sdr_pws.handset.profile import Channel, Profile, Wording, in_language
from sdr_pws.handset.rules import ETWS_IDENTIFIERS
from sdr_pws.handset.settings import Settings

# A primary notification has no text, so the handset supplies some.
_ETWS_TEXTS: dict[str | None, Wording] = {
    "earthquake": {
        "en": "Earthquake. Expect strong shaking, and take cover now.",
        "fr": "Séisme. De fortes secousses sont attendues : abritez-vous tout de suite.",
        "ja": "地震です。強い揺れに備え、身を守ってください。",
    },
    "tsunami": {
        "en": "Tsunami. Leave the coast for high ground now.",
        "fr": "Tsunami. Quittez la côte et gagnez les hauteurs tout de suite.",
        "ja": "津波です。海岸から離れ、すぐに高台へ避難してください。",
    },
    "earthquake_and_tsunami": {
        "en": "Earthquake and tsunami. Take cover, then leave the coast for high ground.",
        "fr": "Séisme et tsunami. Abritez-vous, puis quittez la côte et gagnez les hauteurs.",
        "ja": "地震と津波です。身を守り、その後すぐに高台へ避難してください。",
    },
    "test": {
        "en": "This is a test of the warning system.",
        "fr": "Ceci est un essai du système d’alerte.",
        "ja": "これは警報システムの試験です。",
    },
    "other": {
        "en": "Emergency. Follow the authorities' instructions.",
        "fr": "Urgence. Suivez les consignes des autorités.",
        "ja": "緊急情報です。自治体などの指示に従ってください。",
    },
}
# Spelt out here because strftime's names follow the process's locale.
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def title_of(warning: PublicWarning, channel: Channel | None, profile: Profile, settings: Settings) -> str:
    if channel is None or channel.alert_class == "geofence_trigger" or not profile.show_title:
        return ""
    by_message = profile.title_in_message_language and warning.language in channel.title
    return in_language(channel.title, warning.language if by_message else settings.languages[0])


def text_of(warning: PublicWarning, settings: Settings) -> str | None:
    if warning.sib == 10 and warning.etws_type in _ETWS_TEXTS:
        return in_language(_ETWS_TEXTS[warning.etws_type], settings.languages[0])
    return warning.text


def language_of(warning: PublicWarning, settings: Settings) -> str | None:
    if warning.sib == 10 and warning.etws_type in _ETWS_TEXTS:
        return settings.languages[0] if settings.languages[0] in _ETWS_TEXTS[warning.etws_type] else "en"
    return warning.language


def presentation(
    warning: PublicWarning, channel: Channel, profile: Profile, settings: Settings, received: datetime | None
) -> dict[str, Any]:
    """The fields of AlertEvent from `timestamp` on."""
    user_alert, popup = _etws_flags(warning) if profile.obeys_etws_flags else (True, True)
    alerting = user_alert and channel.signal_duration_s != 0
    forced = channel.overrides_silence or (profile.silent_override_switch and settings.silent_override)
    audible = forced or (settings.ringer == "sound" and settings.volume > 0)
    return {
        "timestamp": _timestamp(received, profile, settings),
        "popup": channel.popup and popup,
        **attention(
            signal_of(channel, profile) if alerting else None,
            (channel.vibration if channel.popup else "notification") if alerting else None,
            settings,
            forced=forced,
        ),
        "signal_duration_s": channel.signal_duration_s or None,
        "flashes": profile.flashes,
        "speak": channel.popup and user_alert and speaks(profile, settings) and audible,
        "copy_allowed": profile.copy_allowed,
        "links": find_links(warning.text or "") if profile.links else (),
    }


def signal_of(channel: Channel, profile: Profile) -> str | None:
    if channel.signal is None or channel.signal_duration_s == 0:
        return None
    if not channel.popup:
        return "notification"
    return profile.signal if channel.signal == "default" else channel.signal


def speaks(profile: Profile, settings: Settings) -> bool:
    return profile.speech if settings.speech is None else settings.speech


def attention(signal: str | None, vibration: str | None, settings: Settings, *, forced: bool) -> dict[str, Any]:
    """What is left of a sound and a vibration by the ringer's mode and volume, unless they are `forced`."""
    volume = 1.0 if forced else settings.volume if settings.ringer == "sound" else 0.0
    return {
        "signal": signal if volume else None,
        "volume": float(volume) if signal else 0.0,
        "vibration": vibration if forced or settings.ringer != "silent" else None,
    }


def _etws_flags(warning: PublicWarning) -> tuple[bool, bool]:
    if warning.message_id not in ETWS_IDENTIFIERS:
        return True, True
    if warning.etws_user_alert is not None and warning.etws_popup is not None:
        return warning.etws_user_alert, warning.etws_popup
    serial = SerialNumber.from_int(warning.serial_number)
    return serial.etws_user_alert, serial.etws_popup


def _timestamp(utc: datetime | None, profile: Profile, settings: Settings) -> str | None:
    """The time of receipt in the profile's format, which is a subset of Unicode's date patterns."""
    pattern = (settings.clock_24h and profile.time_format_24h) or profile.time_format
    if utc is None or not pattern:
        return None
    local = utc.astimezone(ZoneInfo(settings.time_zone) if settings.time_zone else None)
    hour_12 = local.hour % 12 or 12
    numbers = {"d": local.day, "M": local.month, "H": local.hour, "h": hour_12, "m": local.minute, "s": local.second}
    words = {
        "yyyy": str(local.year),
        "MMMM": _MONTHS[local.month - 1],
        "MMM": _MONTHS[local.month - 1][:3],
        "E": _DAYS[local.weekday()],
        "a": "AM" if local.hour < 12 else "PM",
        **{letter: str(value) for letter, value in numbers.items()},
        **{letter * 2: f"{value:02}" for letter, value in numbers.items()},
    }
    return re.sub(r"([A-Za-z])\1*", lambda field: words.get(field[0], field[0]), pattern)
