"""Opting in and out: the user's choices, held against what a profile lets them choose."""

from collections.abc import Mapping
from dataclasses import dataclass

from sdr_pws.handset.profile import MASTER_SWITCH, TEST_SWITCHES, Channel, Profile
from sdr_pws.handset.settings import Settings


@dataclass(frozen=True)
class Switches:
    """The switches that the user has moved, and a sentence for each choice that the profile refused."""

    profile: Profile
    test_mode: bool
    moved: Mapping[str, bool]
    refusals: Mapping[str, str]

    @property
    def master_on(self) -> bool:
        # Nobody can reach a switch under the master without turning that on.
        return self.moved.get(MASTER_SWITCH, self.profile.master_on or any(self.moved.values()))

    def blocked(self, channel: Channel) -> tuple[str, str] | None:
        """The reason and explanation, if the channel is off."""
        name, switch = channel.alert_class, channel.switch
        if channel.test_mode_only and not self.test_mode:
            return "not_opted_in", "Only a handset in test mode receives this identifier."
        if switch is None:
            return None
        if not self.master_on:
            reason = "opted_out" if MASTER_SWITCH in self.moved else "not_opted_in"
            return reason, "The master switch for alerts is off."
        if switch != MASTER_SWITCH and self.moved.get(switch) is False:
            return "opted_out", f"The user opted out of {name} alerts."
        if switch == "severe" and self.profile.severe_needs_extreme and self.moved.get("extreme") is False:
            return "opted_out", "The user opted out of extreme alerts, which turns severe ones off too."
        if not self.moved.get(switch, channel.on) or (switch == MASTER_SWITCH and not channel.on):
            if is_reachable(self.profile, channel, self.test_mode):
                return "not_opted_in", f"Alerts of class {name} are off until the user opts in."
            return "not_opted_in", f"Alerts of class {name} are off, and their switch is hidden."
        return None


def is_reachable(profile: Profile, channel: Channel, test_mode: bool) -> bool:
    """Whether the user can move the channel's switch."""
    if channel.switch == MASTER_SWITCH:
        return profile.master_visible
    return channel.switch is not None and (channel.switch_visible or (test_mode and channel.switch in TEST_SWITCHES))


def distinct_channels(profile: Profile) -> list[Channel]:
    return list({id(channel): channel for channel in profile.channels.values()}.values())


def set_switches(profile: Profile, settings: Settings) -> Switches:
    """Apply each choice that the profile allows. Where two classes share a switch, opting in wins."""
    channels = distinct_channels(profile)
    moved, refusals = {}, {}
    for names, on in ((settings.opt_out, False), (settings.opt_in, True)):
        for name in names:
            named = [channel for channel in channels if name in (channel.alert_class, channel.switch)]
            if name == MASTER_SWITCH:
                movable = [name] if profile.master_visible else []
                why = None if movable or on == profile.master_on else "it has no master switch"
            else:
                movable = [
                    channel.switch
                    for channel in named
                    if channel.switch and (on or channel.switch != MASTER_SWITCH)
                    if is_reachable(profile, channel, settings.test_mode)
                ]
                why = None if movable else _why_not(profile, named, on)
            moved.update(dict.fromkeys(movable, on))
            if why:
                refusals[name] = f"cannot opt {'in to' if on else 'out of'} {name} under profile {profile.name}: {why}"
    return Switches(profile, settings.test_mode, moved, refusals)


def _why_not(profile: Profile, named: list[Channel], on: bool) -> str | None:
    """Why no switch gives what was asked, or None if things are so already."""
    if not named:
        return "it has no such class" if on else None
    against = [channel for channel in named if (channel.on or channel.switch is None) != on]
    if not against:
        return None
    if against[0].switch is None:
        return "these alerts are mandatory, and always presented"
    if against[0].switch == MASTER_SWITCH:
        way_out = f"; only opting out of {MASTER_SWITCH} stops them" if profile.master_visible else ""
        return f"these alerts have no switch of their own{way_out}"
    if against[0].switch in TEST_SWITCHES:
        return "its switch is hidden unless test_mode is set"
    return "its switch is hidden"
