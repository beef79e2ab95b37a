"""The one place where users' text files are decoded."""

import codecs
import contextlib
import re
from pathlib import Path

from sdr_pws.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
# Kana, or two ideographs that are not inside a Latin word, where a pair of accents would give them.
_JAPANESE = re.compile("[\u3041-\u30ff]|(?<![A-Za-z\u4e00-\u9fff])[\u4e00-\u9fff]{2,}+(?![a-z])")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | Path, *, what: str, max_bytes: int) -> str:
    """A text file as `decode_text` gives it. `what` names its kind in errors, such as "GPX track"."""
    what = f"{what} {str(path)!r}"
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{what} does not exist; check its name") from None
    except IsADirectoryError:
        raise InputError(f"{what} is a folder; name a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{what} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > max_bytes:
        raise InputError(f"{what} is larger than the limit of {max_bytes:,} bytes; check that it is the right file")
    return decode_text(data, what=what)


def decode_text(data: bytes, *, what: str) -> str:
    """Text with "\\n" line ends and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised with or without a mark. Anything else is read in the encoding that its
    XML declaration names, or as Shift JIS if that gives Japanese, or else as Windows-1252.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{what} is not valid {encoding.upper()} at byte {error.start}; save it again as UTF-8"
            ) from None
        text = _decode_legacy(data)
    text = text.lstrip("\ufeff").rstrip("\0" + _DOS_END_OF_FILE)
    if "\0" in text:
        raise InputError(f"{what} holds binary data, not text; check that it is the right file")
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def _unmarked_wide_encoding(data: bytes) -> str | None:
    """The files that we read are mostly ASCII, which UTF-16 and UTF-32 pad with zero bytes in fixed places."""
    start = data[:4096].rstrip(b"\0")
    lanes = [data[: len(start) + -len(start) % 4][lane::4] for lane in range(4)]
    padded = tuple(2 * lane.count(0) > len(lane) for lane in lanes if lane)
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True): "utf-16-le",
        (True, False): "utf-16-be",
    }
    return patterns.get(padded)


def _decode_legacy(data: bytes) -> str:
    if declared := _XML_ENCODING.match(data):
        try:
            name = codecs.lookup(declared[1].decode()).name
            if not name.startswith("utf"):
                return data.decode(name)
        except (LookupError, ValueError):
            pass
    # Shift JIS cannot pass for Windows-1252: the second byte of a character may be a backslash, which breaks JSON.
    with contextlib.suppress(UnicodeDecodeError):
        if _JAPANESE.search(text := data.decode("cp932")):
            return text
    return data.decode("cp1252", errors="replace")
