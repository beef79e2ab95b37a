"""Warnings and shorthands for the handset's tests."""

from datetime import UTC, datetime, timedelta

from sdr_pws.cbs.warning import Circle
from sdr_pws.events import AlertEvent, MeasurementEvent, SummaryEvent, WarningEvent, WarningId
from sdr_pws.handset import Settings, decide

CANADA, USA, BELGIUM, GERMANY, NEW_ZEALAND, JAPAN = "302-990", "310-999", "206-99", "262-99", "530-99", "440-99"
BANNER = "EMERGENCY ALERT / ALERTE D'URGENCE"
START = datetime(2023, 12, 23, 10, 8, tzinfo=UTC)
TULSA = (Circle(center=(36.15, -95.99), radius_m=12500),)


def warning(message_id=4370, serial_number=0x4010, *, plmn=CANADA, t=0.0, **fields):
    usual = {"pci": 1, "tac": 7, "cell_id": 100, "text": "Test only.", "utc": START + timedelta(seconds=t)}
    plmns = (plmn,) if plmn else ()
    return WarningEvent(t=t, message_id=message_id, serial_number=serial_number, plmns=plmns, **usual | fields)


def outcome(message_id, plmn, language=None, **settings):
    return decide(warning(message_id, plmn=plmn, language=language), Settings(**settings))


def alerts(events):
    return [event for event in events if isinstance(event, AlertEvent)]


def reasons(handset, *events):
    return [alert.reason for event in events for alert in alerts(handset.handle(event))]


def still_on_air(heard, t):
    return MeasurementEvent(
        **dict.fromkeys(("rsrp_dbfs", "rsrq_db", "sinr_db", "frequency_error_hz"), 0.0),
        **{name: getattr(heard, name) for name in ("pci", "plmns", "tac", "cell_id")},
        t=t,
        duration_s=1.0,
        frequency_hz=None,
        blocks_read=1,
        blocks_failed=0,
        on_air=(WarningId(sib=heard.sib, message_id=heard.message_id, serial_number=heard.serial_number),),
        conclusive=True,
    )


def summary(t=0.0):
    return SummaryEvent(t=t, verdict="warnings", cells=(), warnings=1, blind_s=0.0)
