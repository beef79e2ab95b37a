import random
from contextlib import suppress

import pytest

from sdr_pws.cbs import gsm7
from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.text import coding_of, decode_text, encode_text, join_pages

GSM_CHARACTERS = gsm7.decode(code for code in range(128) if code != 27) + "\f^{}\\[~]|€"


def page(text):
    return gsm7.pack(gsm7.encode(text))


def test_packing_is_least_significant_bit_first():
    assert page("hellohello").hex() == "e8329bfd4697d9ec37"


def test_escapes():
    assert gsm7.decode([27, 0x65, 27, 0x41, 27, 27, 0x42, 27]) == "€A B"


@pytest.mark.parametrize(
    ("values", "alphabet"),
    [
        ([*range(0x11), 0x1F, 0x20, *range(0x24, 0x44), 0x4C, 0x50, 0x5F, 0x80, 0xA0, 0xD0, 0xF0, 0xF3], "gsm7"),
        ([0x44, 0x47, 0x54, 0xF4, 0xF7], "8bit"),
        ([0x11, 0x21, 0x22, 0x23, 0x48, 0x4B, 0x59], "ucs2"),
    ],
)
def test_alphabets(values, alphabet):
    assert {coding_of(dcs).alphabet for dcs in values} == {alphabet}


def test_languages():
    assert " ".join(coding_of(dcs).language for dcs in range(15)) == "de en it fr es nl sv da pt fi no el tr hu pl"
    assert {coding_of(dcs).language for dcs in (0x0F, 0x25, 0x40, 0x48, 0xF1)} == {None}


@pytest.mark.parametrize("dcs", range(256))
def test_every_scheme_returns_its_text_or_says_why_not(dcs):
    if dcs >> 4 in (0x6, 0x7, 0x9, 0xE):
        with pytest.raises(CbsError, match=f"0x{dcs:02X}"):
            decode_text(join_pages([b"x"]), dcs)
        return
    rng, coding = random.Random(dcs), coding_of(dcs)
    characters = GSM_CHARACTERS + ("œ’警🌊" * 9 if coding.alphabet == "ucs2" else "")
    for length in (0, 6, 39, 92, rng.randrange(400)):
        text = "".join(rng.choices(characters, k=length)) + "."
        language = "fr" if coding.prefixed else coding.language
        assert decode_text(encode_text(text, dcs, language), dcs) == (text, language)


@pytest.mark.parametrize(("dcs", "per_page"), [(0x01, 93), (0x10, 90), (0x11, 40), (0x44, 82), (0x48, 41)])
def test_fifteen_pages_and_no_more(dcs, per_page):
    data = encode_text("x" * 15 * per_page, dcs, "en")
    assert len(data) == 1 + 83 * 15
    assert decode_text(data, dcs)[0] == "x" * 15 * per_page
    with pytest.raises(CbsError, match="16 pages"):
        encode_text("x" * (15 * per_page + 1), dcs, "en")


def test_a_prefix_on_the_first_page_alone_costs_no_text():
    assert decode_text(join_pages([page("fr\rPage un. "), page("Page deux.")]), 0x10) == ("Page un. Page deux.", "fr")
    pages = [page("fr") + "un ".encode("utf-16-be"), "deux".encode("utf-16-be")]
    assert decode_text(join_pages(pages), 0x11) == ("un deux", "fr")


def test_the_last_page_decides_the_language():
    assert decode_text(join_pages([page("en\rone, "), page("fr\rdeux.")]), 0x10) == ("one, deux.", "fr")


def test_eight_bit_zeros_are_padding_only_in_a_run():
    assert decode_text(join_pages([b"help\0", b"example.org\0\0\0"]), 0x44)[0] == "help@example.org"


def test_ucs2_marks_and_halves():
    wave = "🌊".encode("utf-16-be")
    assert decode_text(join_pages([wave[:2], wave[2:]]), 0x48)[0] == "🌊"
    assert decode_text(join_pages([wave[:2] + b"\0A"]), 0x48)[0] == "\ufffdA"
    assert decode_text(join_pages([b"\xff\xfeA\0", b"\xfe\xff\0B\0\0\0\r"]), 0x48)[0] == "AB"


@pytest.mark.parametrize(
    ("data", "reason"),
    [(b"", "no pages"), (bytes(84), "no pages"), (b"\x02" + bytes(83), "needs 167"), (b"\x01" + b"S" * 83, "of 83")],
)
def test_broken_pages(data, reason):
    with pytest.raises(CbsError, match=reason):
        decode_text(data, 0x01)


def test_random_pages_give_valid_unicode_or_a_reason():
    rng, decoded = random.Random(1), 0
    for _ in range(3000):
        data = join_pages([rng.randbytes(rng.randrange(83)) for _ in range(rng.randint(1, 3))])
        with suppress(CbsError):
            decode_text(data[: rng.choice([None, None, 100])], rng.randrange(256))[0].encode("utf-8")
            decoded += 1
    assert decoded > 1000
