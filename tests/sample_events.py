"""Events as the receiver would give them, for testing outputs without a signal."""

import time
from datetime import UTC, datetime

from sdr_pws import events
from sdr_pws.handset import decide

TEXT = "TEST ONLY. Sample flood alert. /// ESSAI SEULEMENT. Exemple d’alerte à l’inondation."
HOSTILE = "[bold red]x[/] [/nothing] :fire: \x1b[2J\x1b]0;title\x07\x9b31m\u202e\ud800 $(touch hacked) `id`"
QUALITY = {"rsrp_dbfs": -41.2, "rsrq_db": -10.8, "sinr_db": 14.6, "frequency_error_hz": 1234.0}
UTC_START = datetime(2026, 5, 6, 17, 55, tzinfo=UTC)


def warning(**fields):
    defaults = {"t": 0.5, "pci": 17, "message_id": 4370, "serial_number": 0x4010, "text": TEXT, "plmns": ("302-990",)}
    return events.WarningEvent(**defaults | fields)


def alert(**fields):
    return decide(warning(**fields))


def notice(number=0):
    return events.NoticeEvent(t=number, code="test", message=f"Notice {number}.")


def sib1(**fields):
    schedule = (events.ScheduledMessage(sibs=(2, 3), period_ms=160), events.ScheduledMessage(sibs=(12,), period_ms=80))
    defaults = {"t": 0.03, "pci": 17, "plmns": ("302-990",), "tac": 11111, "cell_id": 1714947, "band": 12}
    defaults |= {"value_tag": 1, "si_window_ms": 20, "schedule": schedule, "warning_sibs": (12,)}
    return events.Sib1Event(**defaults | fields)


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


class Notices(list):
    """A `notify` that remembers."""

    def __call__(self, code, message):
        self.append((code, message))

    def of(self, code):
        return " ".join(message for told, message in self if told == code)
