"""In Chromium: the handset and the receiver's panels, as a user works them."""

import re

import pytest
from playwright.sync_api import expect

from sdr_pws import events
from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.handset import decide
from tests.sample_events import TEXT, UTC_START, warning
from tests.web.scene import BANNER, BELGIUM, JAPAN, NEW_ZEALAND, USA

TULSA = (Circle(center=(36.15, -95.99), radius_m=12500),)
FIJI = (Polygon(points=((-16, 179), (-16, -179), (-18, -179), (-18, 179))),)
HERE_IS_IN_THE_SHAPE = """() => {
  const { e, f } = document.querySelector(".here").transform.baseVal[0].matrix;
  return document.querySelector(".shape").isPointInFill(new DOMPoint(e, f));
}"""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_an_alert_from_its_first_segment_to_the_history(scene, visit):
    here = scene()
    page = visit(here.url)
    expect(page.locator(".caution")).to_have_text(re.compile("not authenticated.*no life-safety device"))
    expect(page.locator(".mode strong")).to_have_text("Live")
    here.measure(1, sinr_db=3.2)
    expect(page.locator(".cell")).to_have_text(re.compile("Cell 17.*302-990.*739 MHz.*10 MHz.*Fair · SINR 3 dB"))
    expect(page.get_by_role("status")).to_contain_text("No warning on the air")

    here.segment((0, 2), (1,), 3)
    expect(page.locator(".broadcast")).to_have_text(re.compile("Receiving.*2 of 3 segments · missing: 1"))
    expect(page.get_by_role("status")).to_contain_text("cannot be ruled out")

    here.segment((0, 1, 2), (), 3)
    here.warn()
    expect(page.get_by_role("alertdialog", name=BANNER)).to_contain_text(TEXT)
    expect(page.locator(".broadcast .tag")).to_have_text("Presented")
    expect(page.locator(".mark")).to_have_text("1 unacknowledged")
    expect(page).to_have_title(re.compile("1 unacknowledged"))

    press(page, "Acknowledge")
    expect(page.locator(".mark, #alert")).to_have_count(0)
    expect(page.locator(".history li")).to_contain_text(TEXT)
    here.measure(2)
    assert [event.alert_id for event in here.made if isinstance(event, events.AcknowledgementEvent)] == [1]


def test_the_history_has_earlier_runs(scene, visit):
    here = scene()
    past = warning(utc=UTC_START)
    here.handset.restore([(past, decide(past))])
    page = visit(here.url)
    expect(page.locator(".history li")).to_have_text(re.compile("May 6, 2026.*earlier run.*Sample flood alert"))
    expect(page.locator(".mark, #alert")).to_have_count(0)


def test_settings_take_effect_and_locked_ones_are_greyed(scene, visit):
    here = scene(USA)
    page = visit(here.url)
    press(page, "Settings")
    locked, amber = (page.get_by_role("switch", name=name) for name in ("National alerts", "AMBER alerts"))
    expect(locked).to_be_checked()
    expect(locked).to_be_disabled()
    expect(locked).to_have_css("opacity", "0.5")
    for switch in (amber, page.get_by_role("switch", name="Spanish")):
        with page.expect_response("**/setting"):
            switch.click()
    here.warn(4379, language="en")
    here.warn(4384, language="es", text="Solo prueba.")
    expect(page.locator(".broadcast .tag")).to_have_text(["Presented", "Not presented"])
    assert [alert.reason for alert in here.made] == ["opted_out", "received"]
    expect(page.locator(".broadcast .reason").last).to_have_text(here.made[0].explanation)
    press(page, "Acknowledge")
    expect(amber).not_to_be_checked()


def test_the_eu_handset_keeps_the_first_alert_on_top_and_forbids_copying(scene, visit):
    here = scene(BELGIUM)
    here.warn(text="First.")
    page = visit(here.url)
    expect(page.locator("#alert-text")).to_have_text("First.")
    here.warn(4371, text="Second.")
    expect(page.locator(".others")).to_have_text("1 more alert is waiting")
    expect(page.locator("#announcer")).to_contain_text("EU-Alert level 2")
    expect(page.locator("#alert-text")).to_have_text("First.")
    page.keyboard.press("Control+a")
    selected = page.evaluate("getSelection().toString()")
    assert "Cell 17" in selected and "First." not in selected
    page.get_by_role("button", name="Acknowledge").dblclick(delay=300)
    expect(page.locator("#alert-text")).to_have_text("Second.")
    assert len(here.handset.view().queue) == 1


def test_the_ema_handset_shows_only_banner_time_and_text(scene, visit):
    here = scene(NEW_ZEALAND, time_zone="Pacific/Auckland")
    here.warn(4373, text="Test only.")
    shown = visit(here.url).get_by_role("alertdialog").locator("h3, p, button")
    expect(shown).to_have_text(["Emergency Alert", "Thu, 7 May, 5:55 AM", "Test only.", "Acknowledge"])


def test_an_alert_without_its_popup_bit_is_only_marked(scene, visit):
    here = scene(JAPAN)
    here.warn(4352, sib=10, text=None, etws_type="earthquake", etws_user_alert=True, etws_popup=False)
    page = visit(here.url)
    expect(page.locator(".history li")).to_have_text(re.compile("Unacknowledged.*strong shaking"))
    expect(page.get_by_role("alertdialog")).to_have_count(0)
    press(page, "Acknowledge")
    expect(page.locator(".mark")).to_have_count(0)


@pytest.mark.parametrize(
    ("area", "position", "inside", "words"),
    [
        (TULSA, (36.16, -95.90), True, "36.1600° N, 95.9000° W"),
        (TULSA, (36.30, -95.99), False, "4.2 km outside"),
        (TULSA, (45.42, -75.70), False, "off the map"),
        (FIJI, (-17, -179.5), True, "inside its area"),
        (FIJI, (-17, 178), False, "178.0000° E"),
    ],
)
def test_the_map_agrees_with_the_decision(scene, visit, area, position, inside, words):
    here = scene(USA)
    here.locate(*position)
    here.warn(language="en", area=area)
    page = visit(here.url)
    expect(page.locator(".legend")).to_contain_text(words)
    assert page.evaluate(HERE_IS_IN_THE_SHAPE) == here.made[0].presented == inside


def test_a_degenerate_area_is_drawn_without_error(scene, visit):
    here = scene(USA)
    here.locate(90, 180)
    shapes = [Circle(center=(90, 0), radius_m=0), Circle(center=(0, 0), radius_m=16_383_000), Polygon(points=((1, 1),))]
    page = visit(here.url)
    for number, shape in enumerate(shapes):
        here.warn(4371 + number, area=(shape,))
        expect(page.locator(".key-area")).to_contain_text(f"Message {4371 + number}")
        assert not re.search("NaN|Infinity", page.locator("#area").inner_html())
    page.get_by_role("button", name="Show area").last.click()
    expect(page.locator(".key-area")).to_contain_text("Message 4371")


def test_a_replay_says_so_and_can_be_played_with_other_settings(scene, visit):
    here = scene(USA, live=False, source="captures/tulsa.cu8")
    here.warn(4398, language="en")
    here.finish(t=1e6)
    page = visit(here.url)
    expect(page.locator(".mode")).to_have_text(re.compile("Replay.*not live reception tulsa.cu8"))
    expect(page.locator(".screen")).to_contain_text("Replay: not a live alert")
    expect(page).to_have_title(re.compile("Replay"))
    expect(page.locator(".broadcast .tag")).to_have_text("Not presented")
    press(page, "Settings")
    with page.expect_response("**/setting"):
        page.get_by_role("switch", name="State and local tests").click()
    press(page, "Play again")
    expect(page.get_by_role("alertdialog")).to_be_visible()
    press(page, "Skip to the end")
    expect(page.get_by_role("status")).to_have_text("1 warning received")
    assert not here.handset.view().history


def test_a_pipe_is_not_said_to_be_a_recording(scene, visit):
    page = visit(scene(live=False, source="-").url)
    expect(page.locator(".replay-mark")).to_have_text("Treated as a replay")
    expect(page.locator(".mode")).to_contain_text("Samples from a pipe")


def test_a_page_that_has_lost_its_receiver_does_not_look_calm(scene, visit, clock):
    here = scene()
    here.measure(1)
    page = visit(here.url)
    clock.now_s += 60
    expect(page.get_by_role("status")).to_have_text("No signal is being received")
    expect(page.locator(".calm")).to_have_count(0)
    here.measure(2)
    expect(page.locator(".verdict.calm")).to_be_visible()
    here.page.close()
    expect(page.get_by_role("alert")).to_contain_text("not answering")
    expect(page.locator(".calm")).to_have_count(0)
    expect(page.locator(".mode strong")).to_have_text("Stopped")
