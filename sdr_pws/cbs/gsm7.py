"""The GSM 7-bit default alphabet, its extension table and its packing (TS 23.038 6.1.2.2, 6.2.1)."""

from collections.abc import Iterable, Sequence

from sdr_pws.cbs.errors import CbsError

_ESCAPE = 0x1B
# The escape's own place holds a space, which is what two escapes in a row mean.
_BASE = (
    "@£$¥èéùìòÇ\nØø\rÅå"
    "Δ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ"
    " !\"#¤%&'()*+,-./"
    "0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNO"
    "PQRSTUVWXYZÄÖÑÜ§"
    "¿abcdefghijklmno"
    "pqrstuvwxyzäöñüà"
)  # fmt: skip
_EXTENSION = dict(zip(b"\x0a\x14\x28\x29\x2f\x3c\x3d\x3e\x40\x65", "\f^{}\\[~]|€", strict=True))
_CODES = {char: bytes([code]) for code, char in enumerate(_BASE) if code != _ESCAPE}
_CODES |= {char: bytes([_ESCAPE, code]) for code, char in _EXTENSION.items()}


def unpack(octets: bytes) -> bytes:
    """Every whole septet of the octets, least significant bit first."""
    packed = int.from_bytes(octets, "little")
    return bytes(packed >> 7 * index & 0x7F for index in range(len(octets) * 8 // 7))


def pack(septets: Sequence[int]) -> bytes:
    """The inverse of `unpack`; spare bits are zero."""
    packed = sum(septet << 7 * index for index, septet in enumerate(septets))
    return packed.to_bytes((7 * len(septets) + 7) // 8, "little")


def decode(codes: Iterable[int]) -> str:
    """An unknown escaped code gives the base character, and a code above 127 (in 8-bit data) gives U+FFFD."""
    chars, escaped = [], False
    for code in codes:
        if code == _ESCAPE and not escaped:
            escaped = True
            continue
        base = _BASE[code] if code < len(_BASE) else "\ufffd"
        chars.append(_EXTENSION.get(code, base) if escaped else base)
        escaped = False
    return "".join(chars)


def encode(text: str) -> bytes:
    """One code for each character, or two for those of the extension table."""
    try:
        return b"".join(_CODES[char] for char in text)
    except KeyError as error:
        raise CbsError(f"the GSM alphabet has no {error.args[0]!r}: use UCS-2 (DCS 0x48)") from None
