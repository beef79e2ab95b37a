"""Frequencies and sample rates as people write them."""

import math
import re

from sdr_pws.errors import InputError

_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_QUANTITY = re.compile(r"\+?(\d+\.?\d*|\.\d+)(?:e([+-]?\d{1,3}))?\s*([kmg]?)(?:hz|sps|s/s|s)?", re.ASCII)


def parse_hz(text: str) -> float:
    """Hertz from `2.4M`, `2400k`, `2.4e6`, `739MHz` or `2.4 MS/s`, in any case. Raises InputError unless above zero."""
    if match := _QUANTITY.fullmatch(text.strip().lower()):
        digits, exponent, prefix = match.groups()
        # One conversion from decimal, so that 1815.3M is exactly 1815300000.
        hz = float(f"{digits}e{int(exponent or 0) + _EXPONENTS[prefix]}")
        if 0 < hz < math.inf:
            return hz
    raise InputError(f"{text[:40]!r} is not a frequency or rate: write it like 739M, 2400k or 2.4e6")


def format_hz(hz: float, unit: str = "Hz") -> str:
    """`739 MHz`, or with `unit="S/s"` `2.4 MS/s`; to the nearest hertz, and as `parse_hz` reads it."""
    hz = round(hz, 0) + 0.0
    scale, prefix = (1e6, "M") if abs(hz) >= 1e6 else (1e3, "k") if abs(hz) >= 1e3 else (1, "")
    return f"{hz / scale:.6f}".rstrip("0").rstrip(".") + f" {prefix}{unit}"
