import sys
import unicodedata

import pytest

from sdr_pws.safetext import one_line, printable


def test_no_control_or_surrogate_of_unicode_survives():
    shown = printable("".join(map(chr, range(sys.maxunicode + 1))))
    assert {c for c in shown if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp")} == {"\n"}
    overrides = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
    assert not [c for c in shown if unicodedata.bidirectional(c) in overrides]


@pytest.mark.parametrize("text", ["ALERTE D’URGENCE\nœ €", "緊急地震速報", "می\u200cخواهم", "👩\u200d🚒 [bold]"])
def test_ordinary_text_is_unchanged(text):
    assert printable(text) == text


def test_an_escape_sequence_is_left_visible_and_harmless():
    assert printable("a\x1b[2Jb\x9b1m") == "a\ufffd[2Jb\ufffd1m"


def test_line_breaks():
    assert printable("a\r\nb\rc\n\nd\te") == "a\nb\nc\n\nd e"
    assert one_line("a\r\n  b\n") == "a b"
