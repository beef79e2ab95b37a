import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdr_pws.handset import decide, find_links
from tests.handset.phone import warning


@pytest.mark.parametrize(
    ("text", "shown", "href"),
    [
        ("See https://example.org/wx?id=7&a=b.", "https://example.org/wx?id=7&a=b", None),
        ("(http://example.org/a_(b))", "http://example.org/a_(b)", None),
        ("GO TO HTTPS://EXAMPLE.ORG/X!", "HTTPS://EXAMPLE.ORG/X", "https://EXAMPLE.ORG/X"),
        ("Voir www.québec.example/été, vite", "www.québec.example/été", "https://www.québec.example/été"),
        ("Info: example.govt.nz.", "example.govt.nz", "https://example.govt.nz"),
        ("詳細はhttps://example.jp/aをご覧ください", "https://example.jp/a", None),
        ('<a href="https://example.org/"onclick=x>', "https://example.org/", None),
        ("https://example.org/555-0142", "https://example.org/555-0142", None),
        ("or call 555-0142. No", "555-0142", "tel:5550142"),
        ("Call (613) 555-0142 now", "(613) 555-0142", "tel:6135550142"),
        ("1-800-555-0142", "1-800-555-0142", "tel:18005550142"),
        ("(+64 4 555 0142)", "+64 4 555 0142", "tel:+6445550142"),
        ("+44 (0)20 7946 0018", "+44 (0)20 7946 0018", "tel:+442079460018"),
        ("Ring 0800 555 014.", "0800 555 014", "tel:0800555014"),
        ("au 01 99 00 12 34", "01 99 00 12 34", "tel:0199001234"),
        ("If seen, call 911.", "911", "tel:911"),
        ("Composez le 9-1-1", "9-1-1", "tel:911"),
        ("Bel 112 bij nood", "112", "tel:112"),
    ],
)
def test_links_are_found(text, shown, href):
    assert [(text[link.start : link.end], link.href) for link in find_links(text)] == [(shown, href or shown)]


@pytest.mark.parametrize(
    "text",
    [
        "javascript:alert(1) data:text/html,x file:///etc/passwd ftp://example.org/x sms:1 intent://example.org",
        "https://example.org@evil.example/ https://example.org:x@evil.example/ someone@example.org",
        "Leave now.Go north. Until 6:45 PM on 2026-05-06, 06.05.2026 14:00 or 05-06-2026, from 0800-1700.",
        "Plate ABC 1234, 2015 model, at 911 Main Street. Costs $1,000,000. At 43.912345,-78.0123456.",
    ],
)
def test_other_things_are_not_links(text):
    assert find_links(text) == ()


@settings(max_examples=300, derandomize=True, database=None, deadline=None)
@given(st.lists(st.sampled_from([*'()+-.:/@ \n"<\u202e10', "http://", "javascript:", "www.", "a.org", "call ", "555"])))
def test_links_are_always_safe_and_in_order(pieces):
    text, end = "".join(pieces), 0
    for link in find_links(text):
        assert re.fullmatch(r"https?://[^\s\"<>\u202e]+|tel:\+?[0-9]+", link.href)
        assert end <= link.start < link.end <= len(text)
        end = link.end


def test_a_profile_can_have_no_links():
    assert decide(warning(plmn="730-01", text="https://example.org")).links == ()
