"""In Chromium: what the page asks of the loudspeaker, the motor and the voice."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.sample_events import wait_until
from tests.web.scene import BELGIUM, NEW_ZEALAND

# The audio graph is real, but runs 50 times too fast when `hurry` is set. A headless browser has no motor or voice.
SPIES = """
window.heard = { sounds: [], vibrations: [], speech: [], gains: [] };
const { start, stop } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function () {
  if (window.hurry) this.playbackRate.value = 50;
  heard.sounds.push((this.note = { seconds: this.buffer.duration, stopped: false }));
  window.buffer = this.buffer;
  start.call(this);
};
AudioBufferSourceNode.prototype.stop = function (when) { this.note.stopped = true; stop.call(this, when); };
window.GainNode = class extends GainNode {
  constructor(context, options) { super(context, options); heard.gains.push(options.gain); }
};
navigator.vibrate = (pattern) => heard.vibrations.push(pattern);
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text.trim(); } };
const voice = (lang, localService) => ({ lang, localService });
speechSynthesis.getVoices = () => [voice("en-US", false), voice("en-CA", true), voice("fr-CA", true)];
speechSynthesis.speak = ({ text, lang, volume }) => heard.speech.push([lang, text, volume]);
"""


def heard(page, kind, count):
    """Once there are `count` of them. The page forbids `wait_for_function`, which evaluates text."""
    wait_until(lambda: len(page.evaluate(f"heard.{kind}")) >= count)
    return page.evaluate(f"heard.{kind}")


def turn_sound_on(page):
    page.get_by_role("button", name="Sound and vibration", pressed=False).click()


def test_sound_is_off_until_it_is_turned_on_and_stops_on_acknowledgement(scene, visit):
    here = scene(speech=True)
    page = visit(here.url, SPIES)
    here.warn()
    expect(page.get_by_role("alertdialog")).to_be_visible()
    assert not any(page.evaluate("heard").values())

    turn_sound_on(page)
    assert heard(page, "sounds", 1)[0]["seconds"] == pytest.approx(8, abs=0.001)
    assert heard(page, "vibrations", 1) == [[500] * 16]
    rate_hz, samples = page.evaluate("[buffer.sampleRate, [...buffer.getChannelData(0).slice(0, buffer.length / 16)]]")
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), rate_hz))
    assert all(spectrum[hz] > 0.8 * spectrum.max() for hz in (932, 1046, 3136))

    page.get_by_role("button", name="Acknowledge").click()
    assert heard(page, "vibrations", 2)[1] == 0
    assert heard(page, "sounds", 1)[0]["stopped"]
    page.reload()
    expect(page.get_by_role("button", name="Sound and vibration")).to_have_attribute("aria-pressed", "false")


def test_an_update_sounds_again_on_the_page_and_a_duplicate_does_not(scene, visit):
    here = scene(volume=0.5)
    page = visit(here.url, SPIES)
    turn_sound_on(page)
    here.warn()
    heard(page, "sounds", 1)
    here.warn(serial_number=0x4011)
    heard(page, "sounds", 2)
    here.warn(serial_number=0x4011, cell_index=1)
    expect(page.locator(".broadcast .tag")).to_have_text(["Not presented", "Presented as an update", "Presented"])
    assert page.evaluate("heard.gains") == [0.5, 0.5]


def test_an_alert_behind_the_first_still_sounds(scene, visit):
    here = scene(BELGIUM)
    here.warn(6400, text="First.")
    page = visit(here.url, SPIES)
    turn_sound_on(page)
    heard(page, "sounds", 1)
    here.warn(4370, text="Second.")
    assert [sound["seconds"] for sound in heard(page, "sounds", 2)] == pytest.approx([0.6, 10.5], abs=0.001)
    expect(page.locator("#alert-text")).to_have_text("First.")


def test_a_silent_handset_sounds_only_for_the_override(scene, visit):
    here = scene(NEW_ZEALAND, ringer="silent", volume=0.2)
    page = visit(here.url, SPIES)
    turn_sound_on(page)
    here.warn(4371)
    expect(page.get_by_role("alertdialog")).to_be_visible()
    assert not any(page.evaluate("heard").values())
    here.warn(4370)
    assert heard(page, "gains", 1) == [1]
    assert heard(page, "vibrations", 1) == [[2000, 500, 1000, 500, 1000, 500, 2000, 500, 1000, 500, 1000]]


def test_it_speaks_each_language_with_a_local_voice_and_then_reminds(scene, visit):
    here = scene(speech=True, volume=0.5, reminder_min=2)
    page = visit(here.url, SPIES + "window.hurry = true;")
    turn_sound_on(page)
    here.warn(text="This is only a test. /// Ceci est un essai.")
    assert heard(page, "speech", 2) == [["en-CA", "This is only a test.", 0.5], ["fr-CA", "Ceci est un essai.", 0.5]]
    here.measure(125)
    assert heard(page, "sounds", 2)[1]["seconds"] == pytest.approx(0.6, abs=0.001)


def test_the_visible_indication_is_slow_even_in_a_flood(scene, visit):
    here = scene(NEW_ZEALAND)
    page = visit(here.url)
    for number in range(5):
        here.warn(serial_number=0x4010 + 16 * number)
        expect(page.locator(".mark")).to_have_text(f"{number + 1} unacknowledged")
        (timing,) = page.evaluate("document.getAnimations().map((each) => each.effect.getTiming())")
        assert (timing["duration"], timing["iterations"]) == (2000, 6)


def test_the_visible_indication_is_steady_for_those_who_want_no_motion(scene, visit):
    here = scene()
    here.warn()
    page = visit(here.url, reduced_motion="reduce")
    expect(page.get_by_role("alertdialog")).to_be_visible()
    expect(page.locator(".glow")).not_to_have_css("box-shadow", "none")
    assert page.evaluate("document.getAnimations().length") == 0
