"""The five profiles against their documents. docs/requirements.md names these tests."""

import re
from dataclasses import replace

import pytest

from sdr_pws.cbs.message import join_segments, split_warning
from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.errors import InputError
from sdr_pws.events import ReminderEvent
from sdr_pws.handset import Handset, Settings, decide, load_profile, vibration_pattern
from tests.handset.phone import BANNER, BELGIUM, CANADA, GERMANY, JAPAN, NEW_ZEALAND, USA, alerts, outcome, warning
from tests.support import ROOT

# Android's settings differ between these, and the standard must hold on each.
US_NETWORKS = [USA, "310-260", "310-410", "310-120", "311-480", "330-110"]
EU_NETWORKS = [f"{mcc}-01" for mcc in load_profile("eu-alert").countries] + ["216-30", "231-02", "260-02"]


def over_the_air(**fields):
    return join_segments(split_warning(PublicWarning(serial_number=1, **fields)))


def test_wpas_banner_signal_and_cadence_are_for_4370_to_4399():
    for message_id in range(4370, 4400):
        alert = outcome(message_id, CANADA, opt_in=["test"], languages=["fr"])
        assert (alert.presented, alert.title, alert.signal, alert.vibration) == (True, BANNER, "wpas", "wpas")


def test_wpas_banner_signal_and_cadence_are_for_nothing_else():
    others = [message_id for message_id in load_profile("wpas").channels if not 4370 <= message_id <= 4399]
    assert others == list(range(4352, 4357))
    for message_id in others:
        alert = decide(warning(message_id, 0x3000, sib=11), Settings(opt_in=["test"]))
        assert alert.presented
        assert "URGENCE" not in alert.title
        assert {alert.signal, alert.vibration}.isdisjoint({"wpas", "android_canada", "on_off"})


@pytest.mark.parametrize("message_id", [4370, 4383])
def test_wpas_has_no_opt_out(message_id):
    with pytest.raises(InputError, match=r"cannot opt out of presidential under profile wpas: .*mandatory"):
        Handset(Settings(profile="wpas", opt_out=["presidential"]))
    assert outcome(message_id, CANADA, opt_out=["all", "extreme", "severe", "amber"]).presented


@pytest.mark.parametrize("message_id", [4370, 4383])
@pytest.mark.parametrize(
    ("dcs", "text"),
    [(0x01, "Flood warning."), (0x03, "Alerte à l'inondation."), (0x48, "Leave. /// Manœuvre à Sept-Îles : ç’a été")],
)
def test_wpas_shows_text_as_received(message_id, dcs, text):
    alert = decide(over_the_air(message_id=message_id, dcs=dcs, text=text), Settings(languages=["es"]), plmn=CANADA)
    assert (alert.presented, alert.text) == (True, text)


def test_wpas_update_sounds_again():
    handset = Handset()
    first, update = (alerts(handset.handle(warning(serial_number=serial)))[0] for serial in (0x4010, 0x4011))
    assert (first.update, update.update, update.presented, update.signal) == (False, True, True, "wpas")


def test_wpas_does_not_repeat_by_itself():
    handset = Handset()
    handset.handle(warning())
    assert handset.advance(3600) == []


def test_wpas_and_wea_handsets_roam():
    assert outcome(4370, USA, "en", profile="wpas").presented
    assert outcome(4370, CANADA, profile="wea").presented


def test_wea_shows_360_characters():
    text = "Take shelter now. " * 20
    assert decide(over_the_air(message_id=4371, dcs=1, text=text), plmn=USA).text == text
    assert len(text) == 360


@pytest.mark.parametrize("plmn", US_NETWORKS)
def test_wea_classes_and_their_switches(plmn):
    classes = {"imminent_threat": range(4371, 4379), "amber": [4379], "public_safety": [4396]}
    everything = [4370, *range(4371, 4380), 4396]
    assert all(outcome(message_id, plmn, "en").presented for message_id in everything)
    for name, identifiers in classes.items():
        withheld = [i for i in everything if outcome(i, plmn, "en", opt_out=[name]).reason == "opted_out"]
        assert withheld == list(identifiers)
    assert outcome(4373, plmn, opt_out=["extreme"]).presented
    assert outcome(4398, plmn).reason == "not_opted_in"
    assert outcome(4398, plmn, opt_in=["state_local_test"]).presented


@pytest.mark.parametrize("name", ["presidential", "all", "etws"])
def test_wea_allows_no_other_opt_out(name):
    with pytest.raises(InputError, match=f"cannot opt out of {name} under profile wea"):
        Handset(Settings(profile="wea", opt_out=[name]))


@pytest.mark.parametrize("plmn", US_NETWORKS)
@pytest.mark.parametrize("message_id", [4370, 4383, 4371, 4384])
def test_wea_shows_english_always_and_other_languages_if_selected(plmn, message_id):
    assert outcome(message_id, plmn, "en", languages=["es"]).presented
    assert outcome(message_id, plmn, "es").reason == "language"
    assert outcome(message_id, plmn, "es", languages=["es"]).presented
    assert outcome(message_id, plmn, "fr", languages=["es"]).reason == "language"
    assert outcome(message_id, plmn, "fr", languages=["en", "fr"]).presented


def test_wea_takes_an_unmarked_language_from_the_identifier():
    assert outcome(4370, USA).presented
    assert outcome(4383, USA).reason == "language"
    assert outcome(4383, USA, languages=["es"]).presented


@pytest.mark.parametrize("plmn", [USA, BELGIUM, NEW_ZEALAND])
def test_links_and_numbers_can_be_tapped(plmn):
    alert = decide(warning(plmn=plmn, text="See https://example.org/wx?id=7 or call 555-0142."))
    assert [link.href for link in alert.links] == ["https://example.org/wx?id=7", "tel:5550142"]


@pytest.mark.parametrize("plmn", EU_NETWORKS)
def test_eu_levels_sound_and_only_level_1_is_mandatory(plmn):
    for level, identifiers in {1: [4370], 2: [4371, 4372], 3: range(4373, 4379)}.items():
        for message_id in identifiers:
            alert = outcome(message_id, plmn)
            assert (alert.title, alert.popup, alert.signal) == (f"EU-Alert level {level}", True, "wea")
            assert alert.vibration not in (None, "notification")
            assert outcome(message_id, plmn, opt_out=["level_2"]).presented == (level != 2)
            assert outcome(message_id, plmn, opt_out=["level_3"]).presented == (level != 3)
    assert outcome(4370, plmn, opt_out=["all"]).presented


@pytest.mark.parametrize("plmn", EU_NETWORKS)
def test_eu_info_and_amber_have_no_attention_signal(plmn):
    for message_id, name in {6400: "info", 5400: "info", 519: "info", 4379: "amber"}.items():
        alert = outcome(message_id, plmn)
        assert (alert.title, alert.presented) == (f"EU-{name.title()}", True)
        assert (alert.signal, alert.vibration) == ("notification", "notification")
        assert outcome(message_id, plmn, opt_out=[name]).reason == "opted_out"


@pytest.mark.parametrize("plmn", EU_NETWORKS)
def test_eu_tests_and_exercises_need_opting_in(plmn):
    for message_id, name in {4380: "monthly_test", 4381: "exercise", 4382: "operator"}.items():
        assert outcome(message_id, plmn).reason == "not_opted_in"
        assert outcome(message_id, plmn, opt_in=[name]).presented


def test_eu_legacy_identifier_alerts():
    assert outcome(919, BELGIUM, opt_out=["level_2"]).signal == "wea"


@pytest.mark.parametrize("plmn", EU_NETWORKS)
def test_eu_shows_the_local_language_and_those_selected(plmn):
    assert outcome(4370, plmn, "de", languages=["fr"]).presented
    for message_id in (*range(4383, 4393), 4397):
        assert outcome(message_id, plmn, "en", languages=["de"]).reason == "language"
        assert outcome(message_id, plmn, "en", languages=["de", "en"]).presented


def test_eu_annex_b_identifiers_are_not_used():
    assert {outcome(message_id, BELGIUM).reason for message_id in (921, 4411, 5411)} == {"unknown_identifier"}


def test_eu_forbids_copying():
    assert not outcome(4370, GERMANY).copy_allowed
    assert outcome(4370, GERMANY, profile="android").copy_allowed


def test_eu_first_alert_stays_on_top_while_the_next_sounds():
    handset = Handset()
    handset.handle(warning(4373, plmn=BELGIUM))
    (second,) = handset.handle(warning(4370, plmn=BELGIUM))
    handset.advance(86400)
    assert second.signal == "wea"
    assert [alert.message_id for alert in handset.view().queue] == [4373, 4370]
    handset.acknowledge()
    assert handset.view().queue == (second,)


@pytest.mark.parametrize("plmn", [BELGIUM, NEW_ZEALAND])
def test_alerts_flash_vibrate_and_speak(plmn):
    alert = outcome(4371, plmn)
    assert (alert.flashes, alert.speak) == (6, True)
    pulses = [step.duration_ms for step in vibration_pattern(alert.vibration) if step.speed != "off"]
    assert pulses == [2000, 1000, 1000, 2000, 1000, 1000]


def test_ema_banner_tells_nothing_of_the_channel():
    assert {channel.title["en"] for channel in load_profile("ema").channels.values()} == {"Emergency Alert"}
    assert outcome(4370, NEW_ZEALAND).title == outcome(4373, NEW_ZEALAND).title == "Emergency Alert"


def test_ema_timestamp():
    assert outcome(4370, NEW_ZEALAND, time_zone="Pacific/Auckland").timestamp == "Sat, 23 Dec, 11:08 PM"
    assert outcome(4370, NEW_ZEALAND, time_zone="Pacific/Auckland", clock_24h=True).timestamp == "Sat, 23 Dec, 23:08"
    assert outcome(4370, NEW_ZEALAND, time_zone="Pacific/Kiritimati").timestamp == "Sun, 24 Dec, 12:08 AM"
    assert decide(warning(plmn=NEW_ZEALAND, utc=None)).timestamp is None


def test_ema_shows_ten_pages():
    text = "0123456789" * 93
    assert decide(over_the_air(message_id=4370, dcs=1, text=text), plmn=NEW_ZEALAND).text == text


@pytest.mark.parametrize("quiet", [{"ringer": "silent"}, {"ringer": "vibrate"}, {"volume": 0.1}])
def test_ema_overrides_silence_on_4370_only(quiet):
    alert = outcome(4370, NEW_ZEALAND, **quiet)
    assert (alert.signal, alert.volume, alert.vibration) == ("wea", 1.0, "wea")
    assert all(outcome(message_id, NEW_ZEALAND, **quiet).volume <= 0.1 for message_id in range(4371, 4379))


def test_ema_settings_labels():
    menu = Handset(Settings(profile="ema")).view().menu
    assert [(item.label["en"], item.value, item.locked) for item in menu if item.kind == "alerts"] == [
        ("Emergency Alert (highest level alert)", True, True),
        ("Extreme Alert", True, False),
        ("Severe Alert", True, False),
    ]
    assert outcome(4372, NEW_ZEALAND, opt_out=["extreme"]).reason == "opted_out"
    assert outcome(4378, NEW_ZEALAND, opt_out=["extreme"]).presented


def test_ema_needs_no_subscription():
    assert decide(warning(plmn=None, tac=None, cell_id=None), Settings(profile="ema")).presented


def test_ema_unused_channels_are_off():
    assert not any(
        outcome(message_id, NEW_ZEALAND).presented for message_id in (*range(4379, 4384), *range(4392, 4396))
    )


def test_ema_reminders_are_off_and_stop_once_acknowledged():
    handset = Handset()
    handset.handle(warning(plmn=NEW_ZEALAND))
    assert handset.advance(1000) == []
    handset.change(reminder_min=2)
    assert isinstance(handset.advance(1200)[0], ReminderEvent)
    handset.acknowledge()
    assert [event.event for event in handset.advance(5000)] == ["acknowledgement"]


def primary(etws_type="earthquake", message_id=4352, user_alert=True, popup=True):
    flags = {"etws_user_alert": user_alert, "etws_popup": popup}
    return warning(message_id, 0x3001, plmn=JAPAN, sib=10, text=None, etws_type=etws_type, **flags)


def test_etws_primary_and_secondary_both_alert():
    handset = Handset(Settings(languages=["ja"]))
    (first,) = handset.handle(primary())
    (second,) = handset.handle(warning(4352, 0x3001, plmn=JAPAN, sib=11, text="試験"))
    assert (first.presented, first.title, first.language) == (True, "緊急地震速報", "ja")
    assert "地震" in first.text
    assert (second.presented, second.text, second.signal) == (True, "試験", "etws_earthquake")
    assert handset.handle(primary())[0].reason == "duplicate"


@pytest.mark.parametrize(
    ("etws_type", "title", "signal"),
    [
        ("earthquake", "Earthquake warning", "etws_earthquake"),
        ("tsunami", "Tsunami warning", "etws_tsunami"),
        ("earthquake_and_tsunami", "Earthquake and tsunami warning", "etws_earthquake"),
        ("other", "Emergency warning", "etws_other"),
    ],
)
def test_etws_types(etws_type, title, signal):
    alert = decide(primary(etws_type))
    assert (alert.title, alert.signal) == (title, signal)


def test_etws_tests_and_reserved_types_raise_no_alarm():
    assert decide(primary("test")).reason == "not_opted_in"
    assert decide(primary("earthquake", 4355)).reason == "not_opted_in"
    assert decide(primary("test", 4355), Settings(opt_in=["etws_test"])).presented
    assert decide(primary(None)).reason == "unreadable"


@pytest.mark.parametrize("user_alert", [False, True])
@pytest.mark.parametrize("popup", [False, True])
def test_etws_popup_and_user_alert_bits(user_alert, popup):
    first = primary(user_alert=user_alert, popup=popup)
    second = warning(4352, 0x2000 * user_alert | 0x1000 * popup, plmn=JAPAN, sib=11)
    for heard in (first, second):
        alert = decide(heard)
        assert (alert.presented, alert.popup) == (True, popup)
        assert bool(alert.signal) == bool(alert.vibration) == user_alert
        android = decide(replace(heard, plmns=()), Settings(profile="android:440"))
        assert (android.popup, android.signal) == (True, "etws_earthquake")


def test_every_test_that_the_requirements_table_names_exists():
    rows = re.findall(r"^\|(?! Clause| Row| Item|-).*", (ROOT / "docs/requirements.md").read_text("utf-8"), re.M)
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert len(rows) > 60
    for row in rows:
        named = re.findall(r"`(test_\w+)`", row)
        assert named or "Out of scope" in row, row
        for name in named:
            assert f"def {name}(" in sources, name
