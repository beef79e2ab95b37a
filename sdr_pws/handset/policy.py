"""The settings as they apply on each network."""

from sdr_pws.errors import InputError
from sdr_pws.handset.catalog import ANDROID, load_profile, normal_name
from sdr_pws.handset.profile import Profile
from sdr_pws.handset.settings import Settings
from sdr_pws.handset.switches import Switches, set_switches

_MAX_NETWORKS = 256


class Policy:
    """Reads a profile file once, so that nothing can fail after reception has begun."""

    def __init__(self, settings: Settings, file_profile: Profile | None = None) -> None:
        self.settings = settings
        self._name = None if settings.profile is None else normal_name(settings.profile)
        if file_profile is None and settings.profile is not None and self._name is None:
            file_profile = load_profile(settings.profile)
        self._file_profile = file_profile
        self._by_network: dict[str | None, Switches] = {}

    def changed(self, settings: Settings) -> "Policy":
        return Policy(settings, self._file_profile if settings.profile == self.settings.profile else None)

    def on(self, plmn: str | None) -> Switches:
        """The profile for this network, with the choices that it allows."""
        if plmn not in self._by_network:
            if len(self._by_network) >= _MAX_NETWORKS:
                self._by_network.clear()
            self._by_network[plmn] = set_switches(self._file_profile or load_profile(self._name, plmn), self.settings)
        return self._by_network[plmn]

    def refuse_forbidden(self) -> None:
        """Raise InputError for a choice that is forbidden whichever cell is found."""
        if self.settings.profile is not None and self._name != ANDROID:
            for refusal in self.on(None).refusals.values():
                raise InputError(refusal)
        elif "presidential" in self.settings.opt_out:
            raise InputError("cannot opt out of presidential: these alerts are mandatory under every profile")
