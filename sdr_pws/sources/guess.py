"""Works out the sample type of headerless data from how its bytes are distributed.

A radio's I and Q are alike, bell-shaped and centred. Under the right type they look so, and under no other.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdr_pws.sources.formats import SampleFormat

_FEWEST_BYTES = 256
_BYTE_ANGLES = np.exp(2j * np.pi * (np.arange(256) + 0.5) / 256)


def guess_format(data: NDArray[np.uint8]) -> SampleFormat | None:
    """The type of `data`, which starts on a multiple of 16 bytes from the first sample; None if nothing fits."""
    rows = data[: len(data) - len(data) % 16].reshape(-1, 16)
    data = rows[rows.any(axis=1)].ravel()
    if len(data) < _FEWEST_BYTES or is_text(data):
        return None
    with np.errstate(all="ignore"):
        return _as_floats(data) or _as_integers(data)


def is_text(data: NDArray[np.uint8]) -> bool:
    printable = ((data >= 32) & (data < 127)) | np.isin(data, list(b"\t\r\n"))
    return bool(len(data) and printable.mean() > 0.98)


def _as_floats(data: NDArray[np.uint8]) -> SampleFormat | None:
    for order in "<>":
        for width in (4, 8):
            i, q = data.view(f"{order}f{width}").reshape(-1, 2).T
            if _one_magnitude(i) and (_one_magnitude(q) or not q.any()):
                return SampleFormat("f", width, order == ">")
    return None


def _one_magnitude(values: NDArray[Any]) -> bool:
    """Integers read as floats are spread over hundreds of octaves, or sit at the ends of the range."""
    octaves = np.log2(np.abs(values[np.isfinite(values) & (values != 0)]))
    if len(octaves) < len(values) / 8:
        return False
    low, middle, high = np.quantile(octaves, [0.15, 0.5, 0.85])
    return bool(abs(middle) < 64 and high - low < 16)


def _as_integers(data: NDArray[np.uint8]) -> SampleFormat | None:
    counts = np.array([np.bincount(data[lane::4], minlength=256) for lane in range(4)])
    centres = np.array([_centre(lane) for lane in counts])
    unsigned = centres.real < 0
    # The low bytes of a loud word take every value equally often.
    flat = (np.abs(centres) < 0.02 + 3 / np.sqrt(len(data) / 4)) & (np.median(counts, axis=1) > 0)
    match flat.tolist():
        case [True, True, True, True]:
            return None
        case [True, True, True, False]:
            return SampleFormat("i", 4)
        case [True, False, True, False]:
            return SampleFormat("u" if unsigned[1] else "i", 2)
        case [False, True, False, True]:
            return SampleFormat("u" if unsigned[0] else "i", 2, big_endian=True)
    # As I and Q, neighbouring bytes have one spread and one centre. As the halves of a word they do not.
    shares = counts / counts.sum(axis=1, keepdims=True)
    entropy_bits = -(shares * np.log2(np.maximum(shares, 1e-12))).sum(axis=1)
    if np.ptp(entropy_bits) < 0.5 and len(set(unsigned)) == 1 and not _has_sign_bytes(data):
        return SampleFormat("u" if unsigned[0] else "i", 1)
    # Little-endian signed words are by far the commonest, so the others must be clearly better.
    penalty_bits = {"<i2": 0.0, "<u2": 0.5, ">i2": 0.5}
    best = min(penalty_bits, key=lambda dtype: _spread_bits(data.view(dtype)) + penalty_bits[dtype])
    first, second = data.view(best).reshape(-1, 2).T
    if second.any() and abs(_spread_bits(first) - _spread_bits(second)) > 1.5:
        return SampleFormat("i", 4)
    return SampleFormat.of(np.dtype(best))


def _centre(counts: NDArray[Any]) -> complex:
    """The mean of bytes set round a circle: near 1 if they gather at 0, near -1 if at 128, and near 0 if nowhere."""
    # Clipping piles values up at the ends of the range, which is the centre of the other type.
    if (typical := np.median(counts)) >= 2:
        counts = np.minimum(counts, 2 * typical)
    return complex(counts @ _BYTE_ANGLES / counts.sum())


def _has_sign_bytes(data: NDArray[np.uint8]) -> bool:
    """Whether every second byte only extends the sign of the one before, as in very small 16-bit values."""
    return bool((data.view("<i2") == data[::2].view(np.int8)).mean() > 0.99)


def _spread_bits(values: NDArray[Any]) -> float:
    """How many bits the values need, leaving out low bits that never change."""
    wide = values.astype(np.int64)
    changing = int(np.bitwise_or.reduce(wide ^ wide[0]))
    return float(np.log2(wide.std() / max(changing & -changing, 1) + 0.1))
