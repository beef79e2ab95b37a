"""What a country's or network's handsets do with each message identifier. docs/profiles.md describes each field."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# Words by ISO 639-1 language. English is always there.
Wording = Mapping[str, str]

CLASSES = (
    "presidential",
    "extreme",
    "severe",
    "amber",
    "public_safety",
    "emergency",
    "info",
    "etws",
    "additional",
    "state_local_test",
    "monthly_test",
    "etws_test",
    "exercise",
    "operator",
    "geofence_trigger",
)
MASTER_SWITCH = "all"
# Hidden ones of these appear when a phone is in test mode.
TEST_SWITCHES = ("state_local_test", "test", "exercise", "operator")
SWITCHES = (
    MASTER_SWITCH,
    "extreme",
    "severe",
    "amber",
    "public_safety",
    "emergency",
    "info",
    "area_info",
    *TEST_SWITCHES,
)


@dataclass(frozen=True, kw_only=True)
class Channel:
    """How one message identifier is treated. With no `switch` it is always on."""

    alert_class: str = "additional"
    title: Wording = field(default_factory=lambda: {"en": "Emergency alert"})
    switch: str | None = MASTER_SWITCH
    switch_visible: bool = True
    on: bool = True
    filter_language: bool = False
    test_mode_only: bool = False
    home_only: bool = False
    display: bool = True
    popup: bool = True
    signal: str | None = "default"
    signal_duration_s: float | None = None
    screen_on_s: float | None = None
    vibration: str | None = "wea"
    overrides_silence: bool = False


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A handset's policy, with all that it inherits filled in. An identifier not in `channels` is ignored."""

    name: str
    description: str = ""
    countries: tuple[str, ...] = ()
    channels: Mapping[int, Channel] = field(default_factory=dict, repr=False)
    labels: Mapping[str, Wording] = field(default_factory=dict, repr=False)

    master_visible: bool = True
    master_on: bool = True
    severe_needs_extreme: bool = True
    silent_override_switch: bool = False

    language_rule: str = "device"
    primary_language: str | None = None
    second_language: str | None = None

    duplicate_window_s: float = 86400
    duplicate_compares_text: bool = False
    duplicates_survive_restart: bool = True
    geofence_wait_s: float = 30
    geofence_tolerance_m: float = 0

    signal: str = "wea"
    obeys_etws_flags: bool = False
    queue_order: str = "newest"
    reminder_min: int = 0
    reminder_choices: tuple[int, ...] = (0, 1, 2, 15)
    first_reminder_min: int = 0
    speech: bool = True
    flashes: int = 0
    show_title: bool = True
    title_in_message_language: bool = False
    time_format: str | None = None
    time_format_24h: str | None = None
    copy_allowed: bool = True
    links: bool = True
    defers_during_call: bool = False


def in_language(wording: Wording, language: str | None) -> str:
    return wording.get(language or "en") or wording["en"]
