"""CB data to text and back: pages (TS 23.041 9.4.2.2.5) and data coding schemes (TS 23.038 5)."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sdr_pws.cbs import gsm7
from sdr_pws.cbs.errors import CbsError

PAGE_OCTETS = 82
PAGE_SEPTETS = 93
MAX_PAGES = 15

Alphabet = Literal["gsm7", "8bit", "ucs2"]

_GROUP_0_LANGUAGES = ("de", "en", "it", "fr", "es", "nl", "sv", "da", "pt", "fi", "no", "el", "tr", "hu", "pl")
_LANGUAGES = dict(enumerate(_GROUP_0_LANGUAGES)) | dict(enumerate(("cs", "he", "ar", "ru", "is"), start=0x20))
_GENERAL_ALPHABETS: tuple[Alphabet, ...] = ("gsm7", "8bit", "ucs2", "gsm7")
_UNREADABLE_GROUPS = {0x6: "compressed", 0x7: "compressed", 0x9: "behind a user data header", 0xE: "a WAP message"}


@dataclass(frozen=True)
class Coding:
    """What a DCS says. `prefixed` means that the language is written at the start of the text."""

    alphabet: Alphabet
    language: str | None = None
    prefixed: bool = False


def coding_of(dcs: int) -> Coding:
    """Reserved values are the GSM alphabet, as TS 23.038 5 asks. Raises CbsError for those that hold no plain text."""
    group = dcs >> 4
    if group in _UNREADABLE_GROUPS:
        raise CbsError(f"the body is {_UNREADABLE_GROUPS[group]} (DCS 0x{dcs:02X})")
    if group == 0x1:
        return Coding("ucs2" if dcs == 0x11 else "gsm7", prefixed=True)
    if group in (0x4, 0x5):
        return Coding(_GENERAL_ALPHABETS[dcs >> 2 & 3])
    if group == 0xF:
        return Coding("8bit" if dcs & 0x04 else "gsm7")
    # Hebrew, Arabic and Russian are UCS-2 from Release 18 on: the GSM alphabet cannot write them.
    return Coding("ucs2" if 0x21 <= dcs <= 0x23 else "gsm7", _LANGUAGES.get(dcs))


def split_pages(data: bytes) -> list[bytes]:
    """Each page's content, cut to its stated length."""
    if not data or data[0] == 0:
        raise CbsError("the body has no pages")
    needed = 1 + data[0] * (PAGE_OCTETS + 1)
    if len(data) < needed:
        raise CbsError(f"the body has {len(data)} octets, and its page count of {data[0]} needs {needed}")
    pages = []
    for number, start in enumerate(range(1, needed, PAGE_OCTETS + 1), start=1):
        length = data[start + PAGE_OCTETS]
        if length > PAGE_OCTETS:
            raise CbsError(f"page {number} states a length of {length} octets, and a page holds {PAGE_OCTETS}")
        pages.append(data[start : start + length])
    return pages


def join_pages(pages: Sequence[bytes]) -> bytes:
    """The inverse of `split_pages`; what a page does not use is zero."""
    if not 1 <= len(pages) <= MAX_PAGES:
        raise CbsError(f"the text needs {len(pages)} pages, and a warning holds {MAX_PAGES}")
    return bytes([len(pages)]) + b"".join(page.ljust(PAGE_OCTETS, b"\0") + bytes([len(page)]) for page in pages)


def decode_text(data: bytes, dcs: int) -> tuple[str, str | None]:
    """The text of CB data, without its padding, and its ISO 639-1 language if it states one. Raises CbsError."""
    coding = coding_of(dcs)
    language, first_prefix, parts = coding.language, None, []
    for page in split_pages(data):
        prefix, part = _decode_page(page, coding, first_prefix, always_prefixed=dcs in (0x10, 0x11))
        if prefix is not None:
            first_prefix = prefix if first_prefix is None else first_prefix
            language = prefix.lower() if re.fullmatch("[A-Za-z]{2}", prefix) else None
        # Handsets keep a page of nothing but carriage returns.
        parts.append(part.rstrip("\r\0") or part.replace("\0", ""))
    # A surrogate pair may straddle two pages; a half that stays alone becomes U+FFFD.
    return "".join(parts).encode("utf-16-be", "surrogatepass").decode("utf-16-be", "replace"), language


def _decode_page(
    page: bytes, coding: Coding, first_prefix: str | None, *, always_prefixed: bool
) -> tuple[str | None, str]:
    """A page's language prefix, if it has one, and its text.

    Networks put the prefix on every page or on the first alone, so a later page loses only what looks like one.
    """
    expected = always_prefixed and first_prefix is None
    if coding.alphabet == "8bit":
        # Zero is also "@", so only a run of zeros is taken for padding.
        return None, gsm7.decode(page.rstrip(b"\0") if page.endswith(b"\0\0") else page)
    if coding.alphabet == "gsm7":
        text = gsm7.decode(gsm7.unpack(page))
        if coding.prefixed and (expected or text.startswith(f"{first_prefix}\r") or re.match("[A-Za-z]{2}\r", text)):
            return text[:2], text[3:]
        return None, text
    prefix = gsm7.decode(gsm7.unpack(page[:2]))
    if coding.prefixed and (expected or prefix == first_prefix or re.fullmatch("[a-z]{2}", prefix)):
        return prefix, _decode_ucs2(page[2:])
    return None, _decode_ucs2(page)


def _decode_ucs2(octets: bytes) -> str:
    encoding = "utf-16-le" if octets.startswith(codecs.BOM_UTF16_LE) else "utf-16-be"
    return octets[: len(octets) // 2 * 2].decode(encoding, "surrogatepass").removeprefix("\ufeff")


def encode_text(text: str, dcs: int, language: str | None = None) -> bytes:
    """CB data for a text. `language` is the two letters that DCS 0x10 and 0x11 put on each page. Raises CbsError."""
    coding = coding_of(dcs)
    prefix = b""
    if coding.prefixed:
        if not re.fullmatch("[a-z]{2}", language or ""):
            raise CbsError(f"DCS 0x{dcs:02X} needs a language of two small letters")
        prefix = gsm7.encode(f"{language}\r")
        prefix = gsm7.pack(prefix[:2]) if coding.alphabet == "ucs2" else prefix
    capacity = PAGE_SEPTETS if coding.alphabet == "gsm7" else PAGE_OCTETS
    pages = [prefix]
    # A page never ends inside a character, nor on a carriage return, which would be taken for padding.
    for unit in re.findall("\r{0,20}.", text, re.DOTALL):
        codes = unit.encode("utf-16-be", "replace") if coding.alphabet == "ucs2" else gsm7.encode(unit)
        if len(pages[-1]) + len(codes) > capacity:
            pages.append(prefix)
        pages[-1] += codes
    if coding.alphabet == "gsm7":
        # Seven spare bits would read as "@", so they hold a carriage return (TS 23.038 6.1.2.3.1).
        pages = [gsm7.pack(page + b"\r" if len(page) % 8 == 7 else page) for page in pages]
    return join_pages(pages)
