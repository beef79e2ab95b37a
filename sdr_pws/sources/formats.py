"""Sample types: their names, and their conversion to the types that a block may hold."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdr_pws.errors import InputError

REAL_VALUED = "holds real-valued samples, and LTE needs I and Q; record the baseband (IQ), not the audio"

_NAME = re.compile(r"(?:c(?P<kind>[uisf])|(?P<uhd>[sf])c)(?P<bits>8|16|24|32|64)(?:_?(?P<order>[lb])e)?")
_ALIASES = {
    "cfile": "cf32",
    "complex": "cf32",
    "complex64": "cf32",
    "complex128": "cf64",
    # Universal Radio Hacker counts the bits of I and Q together.
    "complex16u": "cu8",
    "complex16s": "ci8",
    "complex32u": "cu16",
    "complex32s": "ci16",
    "sc16q11": "ci16",
}
_WIDTHS = {"u": (1, 2, 4), "i": (1, 2, 3, 4, 8), "f": (2, 4, 8)}


@dataclass(frozen=True)
class SampleFormat:
    """How I and Q are each stored: `kind` is "u", "i" or "f", and `width` is in bytes."""

    kind: str
    width: int
    big_endian: bool = False

    @property
    def name(self) -> str:
        return f"c{self.kind}{8 * self.width}{'_be' if self.big_endian else ''}"

    @property
    def is_supported(self) -> bool:
        return self.width in _WIDTHS.get(self.kind, ())

    @property
    def becomes_float(self) -> bool:
        return self.kind == "f" or self.width > 2

    @classmethod
    def of(cls, component: np.dtype[Any]) -> "SampleFormat":
        return cls(component.kind, component.itemsize, component.str.startswith(">"))


def find_format(name: str) -> SampleFormat | None:
    """The type with this name in SigMF, rtl_433, UHD or GNU Radio's usage."""
    name = name.strip().lower()
    match = _NAME.fullmatch(_ALIASES.get(name, name))
    if not match:
        return None
    width = int(match["bits"]) // 8
    found = SampleFormat((match["kind"] or match["uhd"]).replace("s", "i"), width, width > 1 and match["order"] == "b")
    return found if found.is_supported else None


def parse_format(name: str) -> SampleFormat:
    if found := find_format(name):
        return found
    raise InputError(f"{name!r} is not a complex sample type; use cu8, ci8, ci16, cf32 or another of SigMF's names")


def unpack(data: NDArray[np.uint8], stored: SampleFormat, channels: int = 1) -> NDArray[Any]:
    """The first channel's whole samples as (n, 2): uint8, int8, int16, or floats on which 1 is full scale.

    A single channel in one of the machine's own types comes back as a view of `data`.
    """
    frame = 2 * stored.width * channels
    data = data[: len(data) - len(data) % frame]
    if stored.width == 3:
        padded = np.zeros((len(data) // 3, 4), np.uint8)
        padded[:, slice(0, 3) if stored.big_endian else slice(1, 4)] = data.reshape(-1, 3)
        return unpack(padded.ravel(), SampleFormat("i", 4, stored.big_endian), channels)
    dtype = np.dtype(f"{'>' if stored.big_endian else '<'}{stored.kind}{stored.width}")
    values = data.view(dtype).reshape(-1, 2 * channels)[:, :2]
    values = np.require(values, np.dtype(f"{stored.kind}{stored.width}"), ["C", "A"])
    if stored.kind == "u" and stored.width > 1:
        values = (values ^ values.dtype.type(1 << 8 * stored.width - 1)).view(f"i{stored.width}")
    if stored.kind != "f" and stored.width > 2:
        return values.astype(np.float32) * np.float32(2.0 ** (1 - 8 * stored.width))
    return values.astype(np.float32) if values.dtype == np.float16 else values


@dataclass(frozen=True)
class FloatScale:
    """Brings floats of any scale within full scale by a power of two. Past `limit`, a scaled value is suspect."""

    exponent: int = 0
    limit: float = 100.0

    @classmethod
    def measure(cls, stretches: list[NDArray[Any]]) -> "FloatScale":
        """From stretches spread over a recording, of which a few may be silent or corrupt."""
        peaks = sorted(peak for stretch in stretches if (peak := _quantile(stretch, 0.99)))
        if not peaks:
            return cls()
        peak = peaks[(len(peaks) - 1) * 3 // 4]
        exponent = 0 if 1e-5 <= peak <= 1.01 else min(-math.frexp(peak)[1] - 1, 1000)
        return cls(exponent, max(2.0, 300 * math.ldexp(peak, exponent)))

    def apply(self, values: NDArray[Any]) -> tuple[NDArray[np.float32], int]:
        """The samples as float32 with the unusable ones zeroed, and how many those were."""
        with np.errstate(all="ignore"):
            if self.exponent:
                wide = abs(self.exponent) > 100
                values = np.multiply(values, 2.0**self.exponent, dtype=np.float64 if wide else values.dtype)
            values = values.astype(np.float32, copy=False)
            if not len(values) or (-self.limit <= values.min() and values.max() <= self.limit):
                return values, 0
            # A block that is loud throughout is signal, for as long as its squares fit in a float32.
            typical = _quantile(values, 0.5)
            limit = max(self.limit, 30 * typical) if typical < 1e5 else self.limit
            usable = (np.abs(values) <= limit).all(axis=1, keepdims=True)
        return np.where(usable, values, np.float32(0)), len(values) - int(usable.sum())


def _quantile(values: NDArray[Any], share: float) -> float:
    """Of the magnitudes that are finite and not zero, or zero if there is none."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    index = int(share * (len(sizes) - 1))
    return float(np.partition(sizes, index)[index]) if len(sizes) else 0.0
