"""How every kernel is compiled: without the GIL, with fast floating point, and cached on disk where that can be."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
# numba notices a change only in a kernel's own file. Code from these files is compiled into the kernels of others.
_SHARED_SOURCES = (
    "jit.py",
    "simd.py",
    "fec/convolutional.py",
    "fec/crc.py",
    "fec/evidence.py",
    "fec/opening.py",
    "fec/ratematch.py",
    "phy/diversity.py",
)
_SHARED_DIGEST = hashlib.sha256(b"".join((_PACKAGE / name).read_bytes() for name in _SHARED_SOURCES)).hexdigest()

_caches: list[Any] = []


class _Cache(FunctionCache):
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (*super()._index_key(signature, codegen), _SHARED_DIGEST)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run its head start, and no more
            super().save_overload(signature, data)


def kernel(function: Function) -> Function:
    """Compile on first use. With nowhere to write (a read-only install and no home folder), compile in each run."""
    dispatcher = numba.njit(function, nogil=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
    if not numba.config.DISABLE_JIT:
        with suppress(RuntimeError):
            dispatcher._cache = _Cache(function)
            _caches.append(dispatcher._cache)
    return cast(Function, dispatcher)


def needs_compiling() -> bool:
    """Whether this run is the first, so that the user should be told why it starts slowly."""
    return not any(key[-1] == _SHARED_DIGEST for cache in _caches for key in cache._cache_file._load_index())
