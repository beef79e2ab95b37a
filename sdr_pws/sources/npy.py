"""The header of NumPy's .npy file."""

import io
import tokenize
import warnings

import numpy as np

from sdr_pws.errors import InputError
from sdr_pws.sources.formats import REAL_VALUED, SampleFormat
from sdr_pws.sources.layout import Layout, Segment
from sdr_pws.sources.storage import Storage

_CURE = "save a one-dimensional complex array"


def is_npy(start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY")


def read_npy(storage: Storage) -> Layout:
    """A complex vector, or I and Q as the two columns or the two fields of an array. Nothing is unpickled."""
    head = io.BytesIO(storage.look(0, 1 << 14).tobytes())
    try:
        major, _ = np.lib.format.read_magic(head)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
            shape, column_major, dtype = read_header(head)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise InputError(f"{storage.label} has a damaged .npy header; save it again") from None
    if 0 in shape:
        raise InputError(f"{storage.label} is empty: it holds no samples")
    axes = [length for length in (shape[::-1] if column_major else shape) if length != 1]
    if dtype.kind == "c":
        component, axes = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}"), [*axes, 2]
    elif len(dtype.names or ()) == 2 and dtype[0] == dtype[1] and dtype.itemsize == 2 * dtype[0].itemsize:
        component, axes = dtype[0], [*axes, 2]
    else:
        component = dtype
    stored = SampleFormat.of(component)
    if not stored.is_supported:
        raise InputError(f"{storage.label} holds an array of {dtype.name}, not samples; {_CURE}")
    if len(axes) < 2 and component is dtype:
        raise InputError(f"{storage.label} {REAL_VALUED}, or {_CURE}")
    if len(axes) > 2 or axes[-1] != 2:
        raise InputError(f"{storage.label} holds an array of shape {shape} whose I and Q do not alternate; {_CURE}")
    return Layout((Segment(head.tell()),), stored)
