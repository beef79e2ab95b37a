"""The checks that need only a warning and the settings: its channel, its body and its language."""

from dataclasses import dataclass

from sdr_pws.cbs.message import ETWS_TYPES
from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.handset.profile import Channel, Profile
from sdr_pws.handset.settings import Settings

ETWS_IDENTIFIERS = range(4352, 4360)
_ETWS_TEST = 4355


@dataclass(frozen=True)
class Verdict:
    """A reason's code and its sentence."""

    reason: str
    explanation: str

    @property
    def presented(self) -> bool:
        return self.reason in ("received", "inside_area", "near_area", "position_unknown")


def channel_of(warning: PublicWarning, profile: Profile) -> Channel | None:
    """A primary notification goes by its warning type, but a test by either type or identifier is a test."""
    channel = profile.channels.get(warning.message_id)
    typed = warning.sib == 10 and warning.message_id in ETWS_IDENTIFIERS and warning.message_id != _ETWS_TEST
    if channel and typed and warning.etws_type in ETWS_TYPES:
        identifier = ETWS_IDENTIFIERS[ETWS_TYPES.index(warning.etws_type)]
        return profile.channels.get(identifier, None if identifier == _ETWS_TEST else channel)
    return channel


def check_body(warning: PublicWarning, channel: Channel) -> Verdict | None:
    if not channel.display:
        return Verdict("hidden", "Handsets receive this identifier but never show it.")
    if warning.sib == 10:
        if warning.etws_type not in ETWS_TYPES:
            return Verdict("unreadable", "Its ETWS warning type is not one that handsets know.")
    elif warning.error:
        return Verdict("unreadable", f"Handsets drop a body that they cannot read: {warning.error.rstrip('.')}.")
    elif not warning.text:
        return Verdict("empty", "It has no text.")
    return None


def check_language(warning: PublicWarning, channel: Channel, profile: Profile, settings: Settings) -> Verdict | None:
    language = _canonical(warning.language)
    chosen = [_canonical(code) for code in settings.languages]
    if profile.language_rule == "selected":
        # TS 22.268 6.2 goes by the message's language, whichever identifier carries it.
        if not (channel.filter_language or profile.primary_language):
            return None
        language = language or (profile.second_language if channel.filter_language else None)
        if language is None or language in (profile.primary_language, *chosen):
            return None
        return Verdict("language", f"It is in a language ({language}) that the user has not selected.")
    if not channel.filter_language:
        return None
    if profile.language_rule == "second":
        if profile.second_language not in chosen:
            return Verdict("language", f"The user has not selected the second language ({profile.second_language}).")
        if language not in (None, profile.second_language):
            return Verdict("language", f"Its language ({language}) is not the second one ({profile.second_language}).")
    elif language not in (None, chosen[0]):
        return Verdict("language", f"Its language ({language}) is not the device's ({settings.languages[0]}).")
    return None


def _canonical(language: str | None) -> str | None:
    """The coding scheme has one Norwegian, and devices two."""
    language = language.lower() if language else None
    return "no" if language in ("nb", "nn") else language
