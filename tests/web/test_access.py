"""In Chromium: by keyboard, for a screen reader, on a phone's screen, and in French."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from sdr_pws.cbs.warning import Circle
from sdr_pws.events import BlindEvent
from sdr_pws.handset import load_profile
from tests.sample_events import TEXT, notice
from tests.support import ROOT
from tests.web.scene import BANNER, USA

PHONE = {"viewport": {"width": 320, "height": 568}, "is_mobile": True, "has_touch": True}


def busy(here):
    """Something in every panel."""
    here.locate(36.30, -95.99)
    for t in range(3):
        here.measure(t)
    here.warn(4371, language="en", area=(Circle(center=(36.15, -95.99), radius_m=12500),))
    here.warn(4379, language="en", text=f"See https://example.org/{'x' * 200} or call 555-0142. " + "Test only. " * 90)
    here.segment(tuple(range(0, 64, 2)), tuple(range(1, 64, 2)), 64)
    here.send(notice())
    return here


def tab_to(page, control):
    for _ in range(40):
        page.keyboard.press("Tab")
        if control.evaluate("(control) => control === document.activeElement"):
            expect(control).to_have_css("outline-style", "solid")
            return
    pytest.fail(f"Tab never reaches {control}")


def test_it_works_by_keyboard_alone(scene, visit):
    here = scene()
    page = visit(here.url)
    tab_to(page, page.get_by_role("button", name="Settings"))
    page.keyboard.press("Enter")
    speech = page.get_by_role("switch", name="Speak the alert")
    tab_to(page, speech)
    was_on = speech.is_checked()
    with page.expect_response("**/setting"):
        page.keyboard.press("Space")
    assert here.handset.view().settings.speech is not was_on
    here.measure(1, sinr_db=7)
    here.send(notice())
    expect(page.locator("#notes")).to_contain_text("Notice 0.")
    expect(speech).to_be_focused()

    here.warn()
    expect(page.get_by_role("alertdialog")).to_be_focused()
    for key in ("Space", "Enter"):  # meant for the switch
        page.keyboard.press(key)
    tab_to(page, page.get_by_role("button", name="Acknowledge"))
    assert here.handset.view().queue
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Settings")).to_be_focused()
    assert not here.handset.view().queue


def test_a_screen_reader_gets_the_alert_in_its_languages(scene, visit):
    here = scene()
    here.warn()
    page = visit(here.url)
    alert = page.get_by_role("alertdialog")
    expect(alert).to_have_accessible_name(BANNER)
    expect(alert).to_have_accessible_description(TEXT)
    assert [part.get_attribute("lang") for part in page.locator("#alert-text > span").all()] == ["en", "fr"]


@pytest.mark.parametrize(
    ("live", "options"), [(True, {}), (False, {"color_scheme": "dark"}), (False, {"locale": "fr-CA", **PHONE})]
)
def test_axe_finds_no_fault_on_any_screen(scene, visit, live, options):
    here = busy(scene(USA, live=live))
    if not live:
        here.finish(t=3)
    page = visit(here.url, **options)
    for control, screen in [(None, "#alert"), ("#alert button", ".history"), ("#tab-settings", "fieldset")]:
        if control:
            page.locator(control).click()
        expect(page.locator(screen).first).to_be_visible()
        results = Axe().run(page)
        assert results.violations_count == 0, results.generate_report()


@pytest.mark.parametrize("locale", ["en-CA", "fr-CA"])
def test_it_fits_a_phones_screen(scene, visit, locale):
    here = busy(scene(USA, live=False, source="x" * 200))
    here.finish(t=3)
    page = visit(here.url, locale=locale, **PHONE)
    acknowledge = page.locator("#alert button")
    for part in (page.locator(".replay-mark"), page.locator(".banner"), acknowledge):
        expect(part).to_be_in_viewport(ratio=0.99)
    assert acknowledge.bounding_box()["height"] >= 44
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    acknowledge.tap()
    page.locator("#tab-settings").tap()
    assert page.locator(".content").evaluate("(content) => content.scrollWidth === content.clientWidth")


def test_french_follows_the_browser_and_a_choice_is_kept(scene, visit):
    here = busy(scene(USA))
    page = visit(here.url, locale="fr-CA")
    expect(page.locator("html")).to_have_attribute("lang", "fr")
    expect(page.locator(".caution")).to_contain_text("ne sont pas authentifiées")
    expect(page.locator(".legend")).to_have_text(re.compile(r"12,5\skm.*95,9900°\sO.*à 4,2\skm de sa zone"))
    expect(page.locator(".profile")).to_contain_text("États-Unis")
    page.get_by_role("button", name="Accuser réception").click()
    page.get_by_role("button", name="Réglages").click()
    expect(page.get_by_role("switch", name="Alertes nationales")).to_be_disabled()
    page.get_by_role("button", name="English").click()
    expect(page.get_by_role("switch", name="National alerts")).to_be_visible()
    page.reload()
    expect(page.get_by_role("button", name="Settings")).to_be_visible()


def test_what_went_wrong_is_told_in_french(scene, visit):
    here = scene(live=False)
    here.send(BlindEvent(t=1, start_t=0.5, duration_s=0.5, reason="samples_lost"))
    here.finish(verdict="inconclusive", warnings=0, cause="too_short", advice="Take at least 2 s.")
    page = visit(here.url, locale="fr-CA")
    expect(page.locator(".verdict")).to_have_text(re.compile("Non concluant.*trop courte. Take at least 2 s."))
    expect(page.locator("#notes")).to_contain_text("(échantillons perdus)")


def test_every_word_is_in_both_languages(scene, visit):
    words = visit(scene().url).evaluate("import('/words.js').then(({ WORDS }) => WORDS)")
    for key, (english, french) in words.items():
        assert french, key
        assert not english or set(re.findall(r"\{\d", english)) == set(re.findall(r"\{\d", french)), key
        if key.startswith("profile."):
            assert english == load_profile(key.removeprefix("profile.")).description
    scripts = "".join(path.read_text("utf-8") for path in (ROOT / "sdr_pws/outputs/web/static").glob("*.js"))
    assert set(re.findall(r'say\("([^"]+)"', scripts)) <= set(words)
    table = (ROOT / "docs/handset.md").read_text("utf-8")
    reasons = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|([^|]+)\| (?:yes|no) \|", table, re.M)))
    assert {f"reason.{reason}" for reason in reasons} == {key for key in words if key.startswith("reason.")}
