"""Duplicates, the queue, reminders, settings and the stream stage."""

import json
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.errors import InputError
from sdr_pws.events import NoticeEvent, PositionEvent, ProgressEvent
from sdr_pws.handset import Handset, Position, Settings, decide, profile_names, with_alerts
from sdr_pws.handset.queue import MAX_ALERTS
from tests.handset.phone import CANADA, TULSA, USA, alerts, outcome, reasons, still_on_air, summary, warning

DAY_S = 86400


@pytest.mark.parametrize(
    ("scope", "expected"),
    [(0, [1, 0, 0, 0]), (1, [1, 1, 1, 0]), (2, [1, 1, 0, 0]), (3, [1, 0, 0, 0])],
)
def test_duplicates_are_suppressed_within_their_scope(scope, expected):
    places = [{}, {"pci": 2, "cell_id": 2}, {"pci": 2, "cell_id": 2, "tac": 8}, {"pci": 2, "plmn": "302-991"}]
    found = [reasons(Handset(), warning(4370, scope << 14), warning(4370, scope << 14, **place))[1] for place in places]
    assert [reason == "duplicate" for reason in found] == expected


def test_an_unknown_tracking_area_matches_no_other():
    first = warning(serial_number=0x8000, tac=None)
    assert reasons(Handset(), first, replace(first, pci=2), first) == ["received", "received", "duplicate"]


def test_another_identifier_or_update_number_is_new():
    handset = Handset()
    heard = [warning(4370, 0x4015), warning(4383, 0x4015), warning(4370, 0x4012), warning(4370, 0x4025)]
    found = [alert for event in heard for alert in handset.handle(event)]
    assert [(alert.presented, alert.update) for alert in found] == [(True, i == 2) for i in range(4)]


@pytest.mark.parametrize(("plmn", "window_s"), [(CANADA, DAY_S), ("440-10", 3600), ("440-50", 360)])
def test_the_window_runs_from_first_reception(plmn, window_s):
    heard = [warning(plmn=plmn, t=t) for t in (5, window_s, window_s + 4.9, window_s + 5)]
    assert reasons(Handset(), *heard) == ["received", "duplicate", "duplicate", "received"]


@pytest.mark.parametrize(("plmn", "second"), [(USA, "duplicate"), ("310-260", "received")])
def test_text_counts_only_where_the_network_compares_it(plmn, second):
    assert reasons(Handset(), warning(plmn=plmn), warning(plmn=plmn, text="Other."))[1] == second


def test_a_continuing_broadcast_alerts_again_after_the_window():
    heard = warning(plmn="440-50")
    stream = [heard, *(still_on_air(heard, t) for t in range(1, 800))]
    assert [alert.t for alert in alerts(with_alerts(stream))] == [0, 360, 720]


def test_a_continuing_broadcast_is_shown_once_the_user_opts_in():
    handset, heard = Handset(), warning(4398, plmn=USA)
    assert reasons(handset, heard, still_on_air(heard, 1)) == ["not_opted_in"]
    handset.change(opt_in="state_local_test")
    assert reasons(handset, still_on_air(heard, 2), still_on_air(heard, 3)) == ["received"]


def test_a_warning_heard_before_its_cells_network_alerts_once():
    early = warning(plmn=None, tac=None, cell_id=None)
    assert reasons(Handset(), early, still_on_air(early, 1), warning(t=2)) == ["received", "duplicate"]


def test_a_bad_body_is_dropped_and_does_not_hide_a_good_one():
    heard = [warning(text=None, error="page 1 is too long"), warning(text=""), warning(), warning(4369)]
    assert reasons(Handset(), *heard) == ["unreadable", "empty", "received", "unknown_identifier"]


@pytest.mark.parametrize(
    ("profile", "order"),
    [("wea", [4379, 4370, 4371]), ("eu-alert", [4371, 4370, 4379]), ("android:310-410", [4370, 4379, 4371])],
)
def test_several_alerts_queue_until_acknowledged(profile, order):
    handset = Handset(Settings(profile=profile))
    reasons(handset, *(warning(message_id, plmn=None) for message_id in (4371, 4370, 4379)))
    assert [alert.message_id for alert in handset.view().queue] == order
    assert [handset.acknowledge() for _ in range(4)] == [True, True, True, False]
    assert [(event.event, event.message_id) for event in handset.advance(1)] == [("acknowledgement", i) for i in order]
    assert handset.view().queue == ()


def test_acknowledged_alerts_can_be_reviewed():
    handset = Handset()
    first, second = handset.handle(warning()) + handset.handle(warning(4371))
    handset.handle(warning(4380))
    assert handset.acknowledge(first.alert_id)
    assert not handset.acknowledge(first.alert_id)
    handset.advance(30 * DAY_S)
    assert (handset.view().queue, handset.view().history) == ((second,), (second, first))


@pytest.mark.parametrize(
    ("settings", "times"),
    [
        ({"profile": "android:302"}, [120, 240, 360]),
        ({"profile": "android:310-260"}, [60, 180, 300]),
        ({"reminder_min": 1}, [120]),
        ({"profile": "android:302", "reminder_min": 0}, []),
    ],
)
def test_reminders(settings, times):
    stream = with_alerts([warning(), *(ProgressEvent(t=t) for t in range(400))], Handset(Settings(**settings)))
    assert [(e.t, e.signal) for e in stream if e.event == "reminder"] == [(t, "notification") for t in times]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"volume": 0.4}, ("wpas", 0.4, "wpas")),
        ({"ringer": "vibrate"}, (None, 0, "wpas")),
        ({"ringer": "silent"}, (None, 0, None)),
        ({"ringer": "silent", "profile": "etws"}, ("etws_default", 1, "wea")),
        ({"ringer": "silent", "profile": "etws", "silent_override": False}, (None, 0, None)),
    ],
)
def test_volume_and_ringer(settings, expected):
    alert = outcome(4370, CANADA, **settings)
    assert (alert.signal, alert.volume, alert.vibration) == expected


def test_speech_can_be_turned_on():
    assert (outcome(4370, CANADA).speak, outcome(4370, CANADA, speech=True).speak) == (False, True)


@pytest.mark.parametrize("quiet", [{"volume": 0}, {"ringer": "vibrate"}])
def test_a_silenced_handset_does_not_speak(quiet):
    assert not outcome(4370, CANADA, speech=True, **quiet).speak


def test_a_choice_that_no_profile_allows_is_refused_at_once():
    with pytest.raises(InputError, match="mandatory under every profile"):
        Handset(Settings(opt_out=["national"]))


def test_a_choice_that_the_cells_profile_forbids_is_a_notice():
    stream = [warning(4371), warning(4373), warning(4371, plmn="505-01", pci=2), summary()]
    events = list(with_alerts(stream, Handset(Settings(opt_out=["all"]))))
    (notice,) = (event for event in events if isinstance(event, NoticeEvent))
    assert notice.code == "setting_refused"
    assert "under profile wpas: it has no master switch" in notice.message
    assert [alert.reason for alert in alerts(events)] == ["received", "received", "opted_out"]


@pytest.mark.parametrize(
    ("profile", "choice", "why"),
    [
        ("wea", {"opt_in": ["exercise"]}, "hidden unless test_mode"),
        ("ema", {"opt_in": ["amber"]}, "has no such class"),
        ("wpas", {"opt_out": ["public_safety"]}, "no switch of their own"),
        ("etws", {"opt_out": ["etws"]}, "no switch of their own; only opting out of all"),
        ("etws", {"opt_out": ["amber"]}, "its switch is hidden"),
    ],
)
def test_a_refusal_gives_its_reason(profile, choice, why):
    with pytest.raises(InputError, match=why):
        Handset(Settings(profile=profile, **choice))


def test_a_refused_change_changes_nothing():
    handset = Handset()
    handset.handle(warning())
    for change in ({"opt_out": "presidential", "volume": 0.5}, {"volume": 2}, {"colour": "red"}, {"profile": "x"}):
        with pytest.raises(InputError):
            handset.change(**change)
    assert handset.view().settings == Settings()


@pytest.mark.parametrize("profile", [name for name in profile_names() if "-" not in name[8:]])
def test_every_item_of_the_menu_has_labels_and_works(profile):
    for item in Handset(Settings(profile=profile)).view().menu:
        assert all(part.label["en"] and part.label["fr"] for part in (item, *item.choices))
        handset = Handset(Settings(profile=profile))
        if item.kind == "alerts":
            change, wanted = {"opt_out" if item.value else "opt_in": item.name}, not item.value
        else:
            others = [choice.value for choice in item.choices if choice.value != item.value]
            wanted = {"toggle": not item.value, "level": 0.5, "choices": ("fr",)}.get(item.kind, (*others, None)[0])
            change = {item.name: wanted}
        if item.locked and item.value:
            with pytest.raises(InputError, match="mandatory"):
                handset.change(**change)
        elif not item.locked:
            handset.change(**change)
            assert [now.value for now in handset.view().menu if now.name == item.name] == [wanted], item


def test_the_stage_passes_everything_on_and_the_summary_stays_last():
    unknown = PositionEvent(t=0, latitude=None, longitude=None)
    stream = [unknown, warning(t=1), warning(4371, area=TULSA, t=2), ProgressEvent(t=3), summary(4)]
    events = list(with_alerts(stream))
    assert [event.event for event in events] == [
        "position",
        "warning",
        "alert",
        "warning",
        "progress",
        "alert",
        "summary",
    ]
    assert [event for event in events if event.event != "alert"] == stream
    assert [(alert.t, alert.utc.second, alert.pci) for alert in alerts(events)] == [(1, 1, 1), (4, 4, 1)]
    assert json.loads(json.dumps(events[2].to_dict()))["presented"] is True
    assert events == list(with_alerts(stream))
    assert alerts(with_alerts(stream[:-1]))[-1].reason == "position_unknown"


def test_it_works_on_a_warning_from_any_source():
    handset, plain = Handset(), PublicWarning(message_id=4370, serial_number=1, text="Test only.")
    (first,), (second,) = handset.receive(plain, plmn=CANADA), handset.receive(plain, t=5, plmn=CANADA)
    assert (first.profile, first.presented, first.pci, second.reason) == ("wpas", True, None, "duplicate")
    assert decide(replace(plain, area=TULSA), position=Position(0, 0)).reason == "outside_area"


def test_it_needs_nothing_of_the_radio():
    code = "import sys, sdr_pws.handset as h; h.Handset().view(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"numpy", "numba", "pycrate_core", "sdr_pws.sources", "sdr_pws.phy"}.isdisjoint(modules)


def test_a_flood_of_warnings_is_bounded():
    handset = Handset()
    reasons(handset, *(warning(serial_number=serial) for serial in range(MAX_ALERTS + 10)))
    assert len(handset.view().queue) == len(handset.view().history) == MAX_ALERTS


def test_another_thread_can_acknowledge_while_the_stream_runs():
    handset, done, acknowledged = Handset(), threading.Event(), []

    def press_buttons():
        while not done.is_set() or handset.view().queue:
            handset.change(volume=0.5)
            acknowledged.extend(a.alert_id for a in handset.view().queue if handset.acknowledge(a.alert_id))

    user = threading.Thread(target=press_buttons)
    user.start()
    try:
        events = list(with_alerts((warning(serial_number=serial) for serial in range(300)), handset))
    finally:
        done.set()
        user.join()
    told = [event.alert_id for event in events + handset.settle() if event.event == "acknowledgement"]
    assert sorted(told) == sorted(acknowledged) == list(range(1, 301))
