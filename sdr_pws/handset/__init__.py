"""What a phone would do with a warning. There is no radio in here. See docs/handset.md.

settings = load_settings(path_or_none, profile=..., languages=[...], opt_in=[...], opt_out=[...])
handset = Handset(settings, position=Position(lat, lon))   # both raise InputError for a wrong or forbidden choice
for event in with_alerts(events, handset): ...             # the stream stage

handset.view(), handset.acknowledge(alert_id), handset.change(...)    # a display's calls, from any thread
signal_wav(alert.signal), vibration_pattern(alert.vibration)

decide(warning, settings, position=...)                    # one warning at one place, with no memory
"""

from sdr_pws.handset.catalog import load_profile, profile_names
from sdr_pws.handset.geofence import Position, distance_outside_m
from sdr_pws.handset.handset import Handset, HandsetView, decide, with_alerts
from sdr_pws.handset.links import find_links
from sdr_pws.handset.menu import MenuChoice, MenuItem
from sdr_pws.handset.profile import Channel, Profile
from sdr_pws.handset.settings import Settings, load_settings
from sdr_pws.handset.signals import SIGNALS, VibrationStep, signal_wav, vibration_pattern

__all__ = [
    "SIGNALS",
    "Channel",
    "Handset",
    "HandsetView",
    "MenuChoice",
    "MenuItem",
    "Position",
    "Profile",
    "Settings",
    "VibrationStep",
    "decide",
    "distance_outside_m",
    "find_links",
    "load_profile",
    "load_settings",
    "profile_names",
    "signal_wav",
    "vibration_pattern",
    "with_alerts",
]
