"""The alerts that wait to be acknowledged, and the reminder that nags about them."""

from collections import deque

from sdr_pws.events import AlertEvent
from sdr_pws.handset.profile import Profile

MAX_ALERTS = 500
# Android's code for a single reminder, which comes after two minutes.
REMIND_ONCE, _ONCE_AFTER_MIN = 1, 2


class AlertQueue:
    def __init__(self) -> None:
        self._waiting: deque[AlertEvent] = deque(maxlen=MAX_ALERTS)
        self._order = "newest"
        self._quiet_since_t = 0.0
        self._reminders = 0

    def add(self, alert: AlertEvent, profile: Profile) -> None:
        self._waiting.append(alert)
        self._order = profile.queue_order
        if alert.popup:
            self._quiet_since_t, self._reminders = alert.t, 0

    def in_order(self) -> tuple[AlertEvent, ...]:
        """The one on top first. Plain notifications never cover a pop-up."""
        alerts = self._waiting if self._order == "oldest" else reversed(self._waiting)
        by_class = self._order == "priority"
        return tuple(sorted(alerts, key=lambda a: (not a.popup, by_class and a.alert_class != "presidential")))

    def remove(self, alert_id: int | None) -> AlertEvent | None:
        """Take out this alert, or with None the one on top."""
        alert = next((alert for alert in self.in_order() if alert_id in (None, alert.alert_id)), None)
        if alert:
            self._waiting.remove(alert)
        return alert

    def due_reminder(self, t: float, interval_min: int, first_min: int) -> AlertEvent | None:
        """The alert to remind of now, if any."""
        if not self._waiting or not interval_min or (interval_min == REMIND_ONCE and self._reminders):
            return None
        if interval_min == REMIND_ONCE:
            interval_min = _ONCE_AFTER_MIN
        elif first_min and not self._reminders:
            interval_min = first_min
        if t < self._quiet_since_t + 60 * interval_min:
            return None
        self._quiet_since_t = t
        self._reminders += 1
        top = self.in_order()[0]
        return top if top.popup else None
