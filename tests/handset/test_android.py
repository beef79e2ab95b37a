"""Every Android profile against the reference that was extracted from Android's source."""

import json

import pytest

from sdr_pws.handset import Settings, decide, load_profile, profile_names, vibration_pattern
from tests.handset.phone import outcome, warning
from tests.support import shared

TONES = {"canada": "android_canada"}
ALERT_TYPES = {"info": "notification", "area": "notification", "mute": None, "other": "etws_other"}


@pytest.fixture(scope="module")
def reference():
    return json.loads(shared("reference/android-channels.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def networks(reference):
    return reference["profiles"] | {alias: reference["profiles"][name] for alias, name in reference["aliases"].items()}


def rows_of(reference, network):
    return [dict(zip(reference["channel_columns"], row, strict=True)) for row in network["channels"]]


def expected_signal(name, network, row):
    if row["alert_type"] in ("default", "test") or name == "302":
        return TONES.get(network["default_tone"], network["default_tone"])
    return ALERT_TYPES.get(row["alert_type"], row["alert_type"])


def test_every_network_is_listed(networks):
    assert {name for name in profile_names() if ":" in name} == {f"android:{name}" for name in networks}


def test_every_setting_of_every_network(networks):
    same = {
        "master_visible": "master_toggle_visible",
        "master_on": "master_default_on",
        "severe_needs_extreme": "severe_off_when_extreme_off",
        "silent_override_switch": "dnd_override_toggle_visible",
        "duplicate_compares_text": "duplicate_compare_body",
        "reminder_min": "reminder_default",
        "speech": "speech_default_on",
        "time_format": "title_time_format",
        "copy_allowed": "text_copy",
        "defers_during_call": "defer_during_call",
        **{name: name for name in ("second_language", "duplicate_window_s", "geofence_wait_s", "geofence_tolerance_m")},
        **{name: name for name in ("first_reminder_min", "show_title", "title_in_message_language")},
    }
    for name, network in networks.items():
        profile = load_profile(f"android:{name}")
        assert {ours: getattr(profile, ours) for ours in same} == {ours: network[same[ours]] for ours in same}, name
        assert profile.duplicates_survive_restart != network["duplicate_reset_on_restart"]
        assert sorted(profile.reminder_choices) == sorted(network["reminder_choices"])
        assert (profile.queue_order == "priority") == network["priority_order"]
        assert (profile.flashes > 0, profile.links) == (network["led_flash"], network["links"] != "none")
        assert profile.language_rule == ("second" if network["second_language"] else "device")


def test_every_channel_of_every_network(reference, networks):
    for name, network in networks.items():
        profile, rows = load_profile(f"android:{name}"), rows_of(reference, network)
        assert set(profile.channels) == {i for row in rows for i in range(row["first"], row["last"] + 1)}, name
        for row in rows:
            channel = profile.channels[row["first"]]
            assert all(profile.channels[i] == channel for i in range(row["first"], row["last"] + 1))
            extra = row["extra"] or {}
            ours = {
                "category": channel.alert_class,
                "default_on": channel.on and (profile.master_on or channel.switch is None),
                "always_on": channel.switch is None,
                "toggle": "master" if channel.switch == "all" else channel.switch,
                "toggle_visible": channel.switch_visible and channel.switch not in (None, "all"),
                "override_dnd": channel.overrides_silence,
                "filter_language": channel.filter_language,
                "test_mode_only": channel.test_mode_only,
                "emergency": channel.popup,
            }
            assert ours == {key: row[key] for key in ours}, (name, row)
            signal = profile.signal if channel.signal == "default" else channel.signal
            assert signal == expected_signal(name, network, row), (name, row)
            steps = [step.duration_ms for step in vibration_pattern(channel.vibration)]
            theirs = reference["vibration_patterns"][row["vibration"]][1:]
            assert steps in (theirs, theirs[:-1] if len(theirs) % 2 == 0 else None)  # a last pause does nothing
            assert (channel.display, channel.home_only) == (extra.get("display", True), "scope" in extra)
            for seconds, key in (
                (channel.signal_duration_s, "alert_duration"),
                (channel.screen_on_s, "screen_on_duration"),
            ):
                assert (None if seconds is None else seconds * 1000) == extra.get(key)


def test_every_channel_decides_as_a_fresh_phone_does(reference):
    for name, network in reference["profiles"].items():
        local = (network["local_language"] or "en")[:2]
        for row in rows_of(reference, network):
            extra = row["extra"] or {}
            shown = row["default_on"] and not row["test_mode_only"] and extra.get("display", True)
            for language in ("en", local):
                alert = decide(warning(row["last"]), Settings(profile=f"android:{name}", languages=[language]))
                filtered = row["filter_language"] and network["second_language"] not in (None, language)
                assert alert.presented == (shown and not filtered and row["category"] != "geofence_trigger"), (
                    name,
                    row,
                )
                title = extra.get("title_forced") or (language != "en" and row["title_local"]) or row["title_en"]
                assert alert.title == ((title or "") if network["show_title"] else ""), (name, row)


@pytest.mark.parametrize(
    ("plmn", "name"),
    [
        *(("302-220", "wpas"), ("311-480", "wea"), ("262-01", "eu-alert"), ("530-05", "ema"), ("441-00", "etws")),
        *(("234-15", "android:234"), ("450-05", "android:450-05"), ("450-005", "android:450-05")),
        *(("450-08", "android:450"), ("294-01", "android:294-01"), ("294-02", "3gpp"), ("505-01", "3gpp")),
        *((None, "3gpp"), ("nonsense", "3gpp")),
    ],
)
def test_the_profile_follows_the_network(plmn, name):
    assert load_profile(plmn=plmn).name == name


def test_a_standard_is_silent_as_android_is_on_that_network():
    assert load_profile(plmn="310-260").geofence_tolerance_m == 80
    assert load_profile(plmn="214-01").duplicate_window_s == 3600
    assert load_profile("etws", "440-50").duplicate_window_s == 360
    assert load_profile("wea", "440-50").duplicate_window_s == 86400


def test_android_language_filters():
    us, germany = {"profile": "android:310"}, {"profile": "android:262"}
    assert outcome(4383, None, "es", **us).reason == "language"
    assert outcome(4383, None, "en", languages=["es"], **us).reason == "language"
    assert outcome(4383, None, "es", languages=["en", "es"], **us).presented
    assert outcome(4383, None, "en", **germany).presented
    assert outcome(4383, None, "en", languages=["de", "en"], **germany).reason == "language"
    assert outcome(4383, None, "no", languages=["nb"], **germany).presented


def test_android_switches():
    assert outcome(4373, None, profile="android:default", opt_out=["extreme"]).reason == "opted_out"
    assert outcome(4373, None, profile="android:311-480", opt_out=["extreme"]).presented
    assert outcome(4370, "425-01", opt_out=["extreme"]).reason == "opted_out"
    assert outcome(4352, None, profile="android:default", opt_out=["all"]).reason == "opted_out"
    assert outcome(4371, "250-01").reason == "not_opted_in"
    assert outcome(4371, "250-01", opt_in=["extreme"]).presented
    assert outcome(4381, None, profile="android:310", opt_in=["exercise"], test_mode=True).presented
    assert outcome(4398, "424-02", test_mode=True).presented
