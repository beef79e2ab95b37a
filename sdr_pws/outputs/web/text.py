"""An alert's text in the pieces that a page shows and speaks. No piece is ever markup."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from sdr_pws.events import Link
from sdr_pws.safetext import printable

# Canadian alerts put this between their two languages, and state neither.
_BETWEEN_LANGUAGES = re.compile(r"(?<![:/])///+")
_COMMON_WORDS = {
    "en": re.compile(r"\b(?:the|is|are|this|and|of|to|in|for|your|you|no|not|only|now|alert|warning)\b", re.I),
    "fr": re.compile(r"\b(?:le|la|les|des?|du|une?|est|et|à|au|pour|vous|votre|pas|ceci|essai|alerte|aucune?)\b", re.I),
}


def passages(text: str, language: str | None, links: Sequence[Link] = ()) -> list[dict[str, Any]]:
    """The whole text, as a passage for each language. Each is a list of runs, of which some are links."""
    breaks = [] if language else [found.end() for found in _BETWEEN_LANGUAGES.finditer(text)]
    breaks = [at for at in breaks if not any(link.start < at < link.end for link in links)]
    return [
        {"language": language or _english_or_french(text[start:end]), "runs": _runs(text, start, end, links)}
        for start, end in pairwise([0, *breaks, len(text)])
        if start < end
    ]


def _runs(text: str, start: int, end: int, links: Sequence[Link]) -> list[dict[str, str]]:
    runs = []
    for link in links:
        if start <= link.start and link.end <= end:
            runs.append({"text": printable(text[start : link.start])})
            runs.append({"text": printable(text[link.start : link.end]), "href": link.href})
            start = link.end
    return [run for run in (*runs, {"text": printable(text[start:end])}) if run["text"]]


def _english_or_french(text: str) -> str | None:
    """A guess, which only chooses a voice. Other languages share a word or two with these, so it takes a clear lead."""
    english, french = ({word.lower() for word in words.findall(text)} for words in _COMMON_WORDS.values())
    if abs(len(english) - len(french)) < 2:
        return None
    return "en" if len(english) > len(french) else "fr"
