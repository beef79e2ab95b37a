"""Text from the air, from files and from users, made safe to show."""

import re

_LINE_BREAK = re.compile("\r\n?|[\u2028\u2029]")
# C0 but for the newline, DEL, C1, the bidirectional embeddings, overrides and isolates, and lone surrogates.
# Joiners and direction marks stay: Persian, Hebrew and emoji need them, and they cannot reverse other text.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with nothing that a terminal would obey.

    Every kind of line break becomes a newline and a tab a space. Other controls become U+FFFD, so that the reader
    sees that something was there; an escape sequence is then only its harmless letters.
    """
    return _UNSAFE.sub("\ufffd", _LINE_BREAK.sub("\n", text).replace("\t", " "))


def one_line(text: str) -> str:
    """`printable`, with line breaks as spaces."""
    return " ".join(line.strip() for line in printable(text).split("\n") if line.strip())
