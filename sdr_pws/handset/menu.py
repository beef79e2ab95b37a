"""The settings screen: each switch and choice with its label in English and French."""

from dataclasses import dataclass

from sdr_pws.handset.presentation import speaks
from sdr_pws.handset.profile import CLASSES, MASTER_SWITCH, SWITCHES, Channel, Profile, Wording
from sdr_pws.handset.queue import REMIND_ONCE
from sdr_pws.handset.settings import Settings
from sdr_pws.handset.switches import Switches, distinct_channels, is_reachable

_LABELS = {
    MASTER_SWITCH: ("Allow alerts", "Autoriser les alertes"),
    "presidential": ("National alerts", "Alertes nationales"),
    "extreme": ("Extreme threats", "Menaces extrêmes"),
    "severe": ("Severe threats", "Menaces graves"),
    "amber": ("AMBER alerts", "Alertes AMBER"),
    "public_safety": ("Public safety messages", "Messages de sécurité publique"),
    "emergency": ("Emergency alerts", "Alertes d’urgence"),
    "info": ("Advisory messages", "Messages d’information"),
    "area_info": ("Area information", "Informations locales"),
    "etws": ("Earthquake and tsunami warnings", "Alertes de séisme et de tsunami"),
    "additional": ("Other alerts", "Autres alertes"),
    "state_local_test": ("State and local tests", "Essais régionaux et locaux"),
    "test": ("Test alerts", "Alertes d’essai"),
    "monthly_test": ("Monthly tests", "Essais mensuels"),
    "etws_test": ("ETWS tests", "Essais ETWS"),
    "exercise": ("Exercises", "Exercices"),
    "operator": ("Operator messages", "Messages de l’opérateur"),
    "languages": ("Alert languages", "Langues des alertes"),
    "ringer": ("Ringer", "Sonnerie"),
    "sound": ("Sound", "Son"),
    "vibrate": ("Vibrate", "Vibration"),
    "silent": ("Silent", "Silencieux"),
    "volume": ("Volume", "Volume"),
    "silent_override": ("Always alert at full volume", "Toujours alerter à plein volume"),
    "speech": ("Speak the alert", "Lire l’alerte à voix haute"),
    "reminder_min": ("Reminder", "Rappel"),
    "clock_24h": ("24-hour clock", "Format 24 heures"),
    "test_mode": ("Test mode", "Mode d’essai"),
    "en": ("English", "Anglais"),
    "fr": ("French", "Français"),
    "es": ("Spanish", "Espagnol"),
    "de": ("German", "Allemand"),
    "ja": ("Japanese", "Japonais"),
}


@dataclass(frozen=True, kw_only=True)
class MenuChoice:
    value: str | int
    label: Wording


@dataclass(frozen=True, kw_only=True)
class MenuItem:
    """One row, to be greyed out if `locked`. Labels have `en` and `fr`.

    An item of `kind` `alerts` is changed by `Handset.change(opt_in=name)` or `opt_out=name`. Any other is changed by
    `Handset.change(**{name: value})`: a `toggle` to a bool, a `level` to 0-1, a `choice` to one of its `choices`, and
    `choices` to a list of them.
    """

    name: str
    kind: str
    label: Wording
    value: bool | float | str | tuple[str, ...]
    locked: bool = False
    choices: tuple[MenuChoice, ...] = ()


def build_menu(switches: Switches, settings: Settings) -> tuple[MenuItem, ...]:
    profile = switches.profile

    def item(name: str, kind: str, value: bool | float | str | tuple[str, ...], *choices: MenuChoice) -> MenuItem:
        return MenuItem(name=name, kind=kind, label=_label(name, profile), value=value, choices=choices)

    def named(*names: str) -> list[MenuChoice]:
        return [MenuChoice(value=name, label=_label(name, profile)) for name in dict.fromkeys(names)]

    titles = (code for channel in distinct_channels(profile) for code in channel.title)
    languages = named("en", "fr", *filter(None, [profile.second_language]), *titles, *settings.languages)
    reminder = reminder_min(profile, settings)
    items = [
        *_alert_items(switches),
        item("languages", "choices", tuple(settings.languages), *languages),
        item("ringer", "choice", settings.ringer, *named("sound", "vibrate", "silent")),
        item("volume", "level", settings.volume),
        item("speech", "toggle", speaks(profile, settings)),
        item("reminder_min", "choice", reminder, *map(_reminder, sorted({*profile.reminder_choices, reminder}))),
    ]
    if profile.silent_override_switch:
        items.append(item("silent_override", "toggle", settings.silent_override))
    if profile.time_format_24h:
        items.append(item("clock_24h", "toggle", settings.clock_24h))
    return (*items, item("test_mode", "toggle", settings.test_mode))


def reminder_min(profile: Profile, settings: Settings) -> int:
    return profile.reminder_min if settings.reminder_min is None else settings.reminder_min


def _alert_items(switches: Switches) -> list[MenuItem]:
    """Mandatory classes, locked on, and then each switch that the user can reach."""
    profile = switches.profile
    mandatory: set[str] = set()
    movable: dict[str, Channel] = {}
    for channel in distinct_channels(profile):
        if channel.alert_class == "geofence_trigger" or (channel.test_mode_only and not switches.test_mode):
            continue
        if channel.switch is None:
            mandatory.add(channel.alert_class)
        elif channel.switch != MASTER_SWITCH and is_reachable(profile, channel, switches.test_mode):
            movable.setdefault(channel.switch, channel)
    rows = [(MASTER_SWITCH, switches.master_on, False)] if profile.master_visible else []
    rows += [(name, True, True) for name in CLASSES if name in mandatory and name not in movable]
    for name in (name for name in SWITCHES if name in movable):
        held_off = name == "severe" and profile.severe_needs_extreme and switches.moved.get("extreme") is False
        rows.append((name, switches.blocked(movable[name]) is None, held_off or not switches.master_on))
    return [
        MenuItem(name=name, kind="alerts", label=_label(name, profile), value=on, locked=locked)
        for name, on, locked in rows
    ]


def _label(name: str, profile: Profile) -> Wording:
    english, french = _LABELS.get(name, (name, name))
    own = profile.labels.get(name)
    return {"fr": own["en"], **own} if own else {"en": english, "fr": french}


def _reminder(minutes: int) -> MenuChoice:
    labels = {0: ("Off", "Désactivé"), REMIND_ONCE: ("Once", "Une fois")}
    english, french = labels.get(minutes, (f"Every {minutes} minutes", f"Toutes les {minutes} minutes"))
    return MenuChoice(value=minutes, label={"en": english, "fr": french})
