"""Deciding on warnings as they come, in the order that a phone does. It has no clock but the one it is handed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.events import AlertEvent, Event, NoticeEvent, WarningEvent
from sdr_pws.handset import presentation
from sdr_pws.handset.duplicates import Record, Records
from sdr_pws.handset.geofence import Position, distance_outside_m, judge, usable_shapes
from sdr_pws.handset.policy import Policy
from sdr_pws.handset.rules import Verdict, channel_of, check_body, check_language
from sdr_pws.handset.switches import Switches

MAX_WAITING = 200
_DEFAULT_WAIT = 255
# The reasons of warnings that count in duplicate detection though they were not presented.
_RECORDED_REASONS = ("language", "outside_area")


@dataclass(frozen=True)
class _Fence:
    """A warning whose area is to be checked by `deadline_t`. If `quiet`, still being outside is not news."""

    record: Record
    area: tuple[Polygon | Circle, ...]
    deadline_t: float
    quiet: bool = False


class Engine:
    """Remembers the time, the position and past warnings, and appends what it decides to `events`."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.events: list[Event] = []
        self.t = 0.0
        self.plmn: str | None = None
        self.position: Position | None = None
        self._has_position_source = False
        self._utc_at_zero: datetime | None = None
        self._records = Records()
        self._to_restore: list[tuple[datetime, Record]] = []
        self._fences: list[_Fence] = []
        self._refusals_told: set[str] = set()
        self._decisions = 0

    @property
    def utc(self) -> datetime | None:
        return self._utc_at(self.t)

    @property
    def waiting(self) -> int:
        return len(self._fences)

    def restore(self, past: Iterable[tuple[WarningEvent, AlertEvent]]) -> None:
        self._to_restore += [
            (alert.utc, Record(warning, 0, earlier_run=True, outside_area=alert.reason == "outside_area"))
            for warning, alert in past
            if alert.utc and (alert.presented or alert.reason in _RECORDED_REASONS)
        ]

    def set_clock(self, t: float, utc: datetime | None) -> None:
        self.t = t
        if utc is not None:
            self._utc_at_zero = utc.astimezone(UTC) - timedelta(seconds=t)
        if self._to_restore and self._utc_at_zero:
            for then, record in self._to_restore:
                record.t = (then - self._utc_at_zero).total_seconds()
                if record.t <= t:  # one from the future means a wrong clock, and must silence nothing
                    self._records.add(record)
            self._to_restore = []
        self._resolve(lambda fence: t >= fence.deadline_t)

    def set_position(self, position: Position | None) -> None:
        self.position, self._has_position_source = position, True
        self._resolve(lambda fence: False)

    def settle(self) -> None:
        self._resolve(lambda fence: True)

    def camp(self, plmns: tuple[str, ...]) -> None:
        """Take a cell's network as the present one, and say once which choices its profile does not allow."""
        self.plmn = plmns[0] if plmns else self.plmn
        for refusal in self.policy.on(self.plmn).refusals.values() if self.plmn else ():
            if refusal not in self._refusals_told:
                self._refusals_told.add(refusal)
                message = f"{refusal[0].upper()}{refusal[1:]}. That choice is ignored there."
                self.events.append(NoticeEvent(t=self.t, utc=self.utc, code="setting_refused", message=message))

    def receive(self, warning: WarningEvent, *, repeat: bool = False) -> None:
        """Decide on a warning. A `repeat` of a continuing broadcast is reported only if the handset takes it as new."""
        if not repeat:
            self.camp(warning.plmns)
        switches = self._switches(warning)
        channel = channel_of(warning, switches.profile)
        if channel and channel.alert_class == "geofence_trigger" and not switches.blocked(channel):
            self._trigger(warning, repeat)
            return
        dropped = self._check_channel(warning) or self._check_duplicate(warning)
        if dropped:
            if not repeat:
                self._report(Record(warning, self.t), dropped)
            return
        record = Record(warning, self.t, update=self._records.is_update(warning, self.t))
        self._records.add(record)
        area = () if warning.area_error else usable_shapes(warning.area)
        if filtered := self._check_language(warning):
            self._report(record, filtered)
        elif warning.area_error:
            self._report(record, Verdict("received", "Its area cannot be read, so it is presented everywhere."))
        elif not area:
            self._report(record, Verdict("received", "It has no area, so it is presented wherever it is received."))
        elif self._wait_s(warning) == 0:
            self._report(record, Verdict("received", "Its wait time is 0, so its area is not checked."))
        else:
            self._fence(_Fence(record, area, self.t + self._wait_s(warning)))

    def _utc_at(self, t: float) -> datetime | None:
        return self._utc_at_zero + timedelta(seconds=t) if self._utc_at_zero else None

    def _switches(self, warning: WarningEvent) -> Switches:
        return self.policy.on(warning.plmns[0] if warning.plmns else self.plmn)

    def _wait_s(self, warning: WarningEvent) -> float:
        if warning.wait_time_s is None or warning.wait_time_s == _DEFAULT_WAIT:
            return self._switches(warning).profile.geofence_wait_s
        return warning.wait_time_s

    def _check_channel(self, warning: WarningEvent) -> Verdict | None:
        """First, since a phone's modem passes on nothing of a channel that is off."""
        switches = self._switches(warning)
        channel = channel_of(warning, switches.profile)
        if channel is None:
            return Verdict("unknown_identifier", f"Profile {switches.profile.name} does not listen for this warning.")
        blocked = switches.blocked(channel)
        return Verdict(*blocked) if blocked else check_body(warning, channel)

    def _check_duplicate(self, warning: WarningEvent) -> Verdict | None:
        original = self._records.original(warning, self.t, self._switches(warning).profile)
        if original is None:
            return None
        age_s = max(0.0, self.t - original.t)
        age = f"{age_s:.0f} s" if age_s < 120 else f"{age_s / 60:.0f} min"
        when = ", in an earlier run" if original.earlier_run else ""
        return Verdict("duplicate", f"The same warning was received {age} before{when}.")

    def _check_language(self, warning: WarningEvent) -> Verdict | None:
        profile = self._switches(warning).profile
        channel = channel_of(warning, profile)
        return check_language(warning, channel, profile, self.policy.settings) if channel else None

    def _trigger(self, warning: WarningEvent, repeat: bool) -> None:
        if warning.trigger is None:
            if not repeat:
                self._report(Record(warning, self.t), Verdict("unreadable", "This trigger cannot be read."))
            return
        waiting = [fence.record for fence in self._fences]
        listed = dict.fromkeys(warning.trigger.references)
        records = [record for pair in listed for record in self._records.withheld(*pair, self.t)]
        if not repeat:
            explanation = f"A geo-fencing trigger is never shown. Withheld alerts to check again: {len(records)}."
            self._report(Record(warning, self.t), Verdict("trigger", explanation))
        union = usable_shapes(shape for record in records for shape in record.warning.area)
        deadline_t = self.t + max((self._wait_s(record.warning) for record in records), default=0)
        for record in records:
            if record not in waiting:
                area = union if warning.trigger.shared_area else usable_shapes(record.warning.area)
                self._fence(_Fence(record, area, deadline_t, quiet=repeat))

    def _fence(self, fence: _Fence) -> None:
        if not self._try(fence, last_chance=not self._has_position_source or len(self._fences) >= MAX_WAITING):
            self._fences.append(fence)

    def _resolve(self, is_last_chance: Callable[[_Fence], bool]) -> None:
        self._fences = [fence for fence in self._fences if not self._try(fence, last_chance=is_last_chance(fence))]

    def _try(self, fence: _Fence, *, last_chance: bool) -> bool:
        """Decide on a fenced warning, if the position allows it or the wait is over."""
        record, reason, distance_m = fence.record, None, None
        if self.position:
            distance_m = distance_outside_m(fence.area, self.position.latitude, self.position.longitude)
            tolerance_m = self._switches(record.warning).profile.geofence_tolerance_m
            reason = judge(distance_m, self.position.accuracy_m, tolerance_m)
        if reason is None and not last_chance:
            return False
        record.outside_area = reason == "outside_area"
        if not (record.outside_area and fence.quiet):
            # The settings may have changed while it waited.
            verdict = self._check_channel(record.warning) or self._check_language(record.warning)
            self._report(record, verdict or _area_verdict(reason, distance_m), distance_m)
        return True

    def _report(self, record: Record, verdict: Verdict, distance_m: float | None = None) -> None:
        warning, settings = record.warning, self.policy.settings
        profile = self._switches(warning).profile
        channel = channel_of(warning, profile)
        self._decisions += 1
        alert = AlertEvent(
            t=self.t,
            utc=self.utc,
            alert_id=self._decisions,
            sib=warning.sib,
            message_id=warning.message_id,
            serial_number=warning.serial_number,
            pci=warning.pci if warning.pci >= 0 else None,
            cell_index=warning.cell_index if warning.pci >= 0 else None,
            profile=profile.name,
            alert_class=channel.alert_class if channel else None,
            presented=verdict.presented,
            reason=verdict.reason,
            explanation=verdict.explanation,
            update=record.update,
            distance_outside_m=None if distance_m is None else round(distance_m, 1),
            title=presentation.title_of(warning, channel, profile, settings),
            text=presentation.text_of(warning, settings),
            language=presentation.language_of(warning, settings),
        )
        if channel and verdict.presented:
            alert = replace(
                alert, **presentation.presentation(warning, channel, profile, settings, self._utc_at(record.t))
            )
        self.events.append(alert)


def _area_verdict(reason: str | None, distance_m: float | None) -> Verdict:
    if distance_m is None:
        return Verdict("position_unknown", "The position is unknown, so it is presented whatever its area.")
    if reason is None:
        return Verdict("position_unknown", "The position is too rough to rule its area out, so it is presented.")
    if reason == "inside_area":
        return Verdict(reason, "The position is inside its area.")
    distance = f"{distance_m:.0f} m" if distance_m < 1000 else f"{distance_m / 1000:.1f} km"
    leeway = ", within the network's tolerance" if reason == "near_area" else ""
    return Verdict(reason, f"The position is {distance} outside its area{leeway}.")
