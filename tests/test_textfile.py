import random

import pytest

from sdr_pws.errors import InputError
from sdr_pws.textfile import decode_text, read_text

TEXT = '{"author": "Zoé, Montréal — 5 €"}\nsecond line\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff", "\ufeff\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_reads_alike(encoding, mark, line_end):
    assert decode_text((mark + TEXT.replace("\n", line_end)).encode(encoding), what="file") == TEXT


@pytest.mark.parametrize("text", ["", "a", "ab", "abc"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_short_text_without_a_mark(encoding, text):
    assert decode_text(text.encode(encoding), what="file") == text


def test_legacy_code_page():
    assert decode_text(TEXT.encode("cp1252"), what="file") == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [('"表示"', "cp932"), ("テスト", "cp932"), ("hétérogène", "cp1252"), ("élément", "cp1252"), ("Größe", "cp1252")],
)
def test_japanese_and_western_code_pages_are_told_apart(text, encoding):
    assert decode_text(text.encode(encoding), what="file") == text


def test_xml_declaration_names_the_code_page():
    text = '<?xml version="1.0" encoding="Shift_JIS"?><name>東京</name>'
    assert decode_text(text.encode("shift_jis"), what="file") == text


def test_padding_after_the_text_is_dropped():
    assert decode_text(b"abc\n\x1a" + bytes(500), what="file") == "abc\n"


@pytest.mark.parametrize(
    ("data", "cause"), [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and more", "binary"), (b"\xff\xfea\0b", "UTF-16-LE at byte 4")]
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode_text(data, what="file")


def test_any_bytes_give_text_or_one_line():
    rng = random.Random(1)
    starts = [b"", b"\xff\xfe", b"\xef\xbb\xbf", b'<?xml encoding="hex"?>', b'<?xml encoding="idna"?>']
    for _ in range(3000):
        data = rng.choice(starts) + bytes(rng.choice([0, 13, 65, rng.randrange(256)]) for _ in range(rng.randrange(20)))
        try:
            assert not {"\0", "\r"} & set(decode_text(data, what="file"))
        except InputError as error:
            assert "\n" not in str(error)


def test_read_text_names_the_file_and_the_cause(tmp_path):
    path = tmp_path / "track.gpx"
    with pytest.raises(InputError, match=r"GPX track '.*track.gpx' does not exist"):
        read_text(path, what="GPX track", max_bytes=4)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, what="GPX track", max_bytes=4)
    path.write_bytes(b"1234")
    assert read_text(path, what="GPX track", max_bytes=4) == "1234"
    with pytest.raises(InputError, match="limit of 3 bytes"):
        read_text(path, what="GPX track", max_bytes=3)
