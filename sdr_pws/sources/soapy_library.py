"""SoapySDR's C interface (Device.h, 0.8), bound with ctypes so that it works in any venv. Nothing here transmits."""

import ctypes.util
import functools
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CDLL, POINTER, Structure, byref, c_bool, c_char_p, c_double, c_int, c_longlong, c_size_t, c_void_p
from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.sources.device import Span

INSTALL = "sudo apt install soapysdr-module-all (or: brew install soapysdr, and your radio's module)"
RX = 1
TIMEOUT, CORRUPTION, OVERFLOW = -1, -3, -4
HAS_TIME = 1 << 2
_LOG_WARNING = 4
_LIBRARY_NAMES = (
    "libSoapySDR.so.0.8",
    "libSoapySDR.so",
    "/opt/homebrew/lib/libSoapySDR.dylib",
    "libSoapySDR.dylib",
    "SoapySDR.dll",
)


class Range(Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


class Kwargs(Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("vals", POINTER(c_char_p)))


class ArgInfo(Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("key", "value", "name", "description", "units")),
        ("type", c_int),
        ("range", Range),
        ("numOptions", c_size_t),
        ("options", POINTER(c_char_p)),
        ("optionNames", POINTER(c_char_p)),
    )


_CHANNEL = (c_void_p, c_int, c_size_t)  # device, direction, channel
_LENGTH = POINTER(c_size_t)
_STRINGS = POINTER(c_char_p)
# Each function's result, then its arguments. A string that we must free is a plain pointer.
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "SoapySDR_getLibVersion": (c_char_p,),
    "SoapySDR_setLogLevel": (None, c_int),
    "SoapySDR_free": (None, c_void_p),
    "SoapySDR_listModules": (_STRINGS, _LENGTH),
    "SoapySDRStrings_clear": (None, POINTER(_STRINGS), c_size_t),
    "SoapySDRKwargsList_clear": (None, POINTER(Kwargs), c_size_t),
    "SoapySDRArgInfoList_clear": (None, POINTER(ArgInfo), c_size_t),
    "SoapySDRDevice_lastError": (c_char_p,),
    "SoapySDRDevice_enumerateStrArgs": (POINTER(Kwargs), c_char_p, _LENGTH),
    "SoapySDRDevice_makeStrArgs": (c_void_p, c_char_p),
    "SoapySDRDevice_unmake": (c_int, c_void_p),
    "SoapySDRDevice_getDriverKey": (c_void_p, c_void_p),
    "SoapySDRDevice_getSettingInfo": (POINTER(ArgInfo), c_void_p, _LENGTH),
    "SoapySDRDevice_writeSetting": (c_int, c_void_p, c_char_p, c_char_p),
    "SoapySDRDevice_listAntennas": (_STRINGS, *_CHANNEL, _LENGTH),
    "SoapySDRDevice_setAntenna": (c_int, *_CHANNEL, c_char_p),
    "SoapySDRDevice_hasFrequencyCorrection": (c_bool, *_CHANNEL),
    "SoapySDRDevice_setFrequencyCorrection": (c_int, *_CHANNEL, c_double),
    "SoapySDRDevice_hasGainMode": (c_bool, *_CHANNEL),
    "SoapySDRDevice_setGainMode": (c_int, *_CHANNEL, c_bool),
    "SoapySDRDevice_getGainRange": (Range, *_CHANNEL),
    "SoapySDRDevice_setGain": (c_int, *_CHANNEL, c_double),
    "SoapySDRDevice_getFrequencyRange": (POINTER(Range), *_CHANNEL, _LENGTH),
    "SoapySDRDevice_setFrequency": (c_int, *_CHANNEL, c_double, POINTER(Kwargs)),
    "SoapySDRDevice_getFrequency": (c_double, *_CHANNEL),
    "SoapySDRDevice_getSampleRateRange": (POINTER(Range), *_CHANNEL, _LENGTH),
    "SoapySDRDevice_setSampleRate": (c_int, *_CHANNEL, c_double),
    "SoapySDRDevice_getSampleRate": (c_double, *_CHANNEL),
    "SoapySDRDevice_getBandwidthRange": (POINTER(Range), *_CHANNEL, _LENGTH),
    "SoapySDRDevice_setBandwidth": (c_int, *_CHANNEL, c_double),
    "SoapySDRDevice_getNativeStreamFormat": (c_void_p, *_CHANNEL, POINTER(c_double)),
    "SoapySDRDevice_setupStream": (c_void_p, c_void_p, c_int, c_char_p, _LENGTH, c_size_t, POINTER(Kwargs)),
    "SoapySDRDevice_activateStream": (c_int, c_void_p, c_void_p, c_int, c_longlong, c_size_t),
    "SoapySDRDevice_deactivateStream": (c_int, c_void_p, c_void_p, c_int, c_longlong),
    "SoapySDRDevice_closeStream": (c_int, c_void_p, c_void_p),
    # Called from compiled code, which passes each pointer as an address.
    "SoapySDRDevice_readStream": (c_int, *[c_size_t] * 6, ctypes.c_long),
}


def _candidates() -> Iterator[str]:
    yield from _LIBRARY_NAMES
    if found := ctypes.util.find_library("SoapySDR"):
        yield found


@functools.cache
def library() -> CDLL:
    """Raises InputError, naming the cure, if the library is missing or too old."""
    for name in _candidates():
        try:
            loaded = CDLL(name)
            break
        except OSError:
            continue
    else:
        raise InputError(f"SoapySDR is not installed; install it with: {INSTALL}")
    loaded.SoapySDR_getABIVersion.restype = c_char_p
    abi = loaded.SoapySDR_getABIVersion().decode()
    # In 0.7 setupStream has the same name and other arguments, so calling it would crash.
    too_old = InputError(f"SoapySDR {abi} is too old; install 0.8.1 or later with: {INSTALL}")
    if [int(part) for part in abi.partition("-")[0].split(".")] < [0, 8]:
        raise too_old
    for function_name, (result, *arguments) in SIGNATURES.items():
        if (function := getattr(loaded, function_name, None)) is None:
            raise too_old
        function.restype, function.argtypes = result, arguments
    loaded.SoapySDR_setLogLevel(_LOG_WARNING)
    return loaded


def call(name: str, *arguments: Any) -> Any:
    """A function of the device interface. A driver's exception, which the library catches, becomes an OSError."""
    function = getattr(library(), f"SoapySDRDevice_{name}")
    result = function(*arguments)
    # Each call clears the message, which is kept for each thread.
    message = last_error()
    if message or (function.restype is c_int and result != 0) or (function.restype is c_void_p and not result):
        raise OSError(message or f"{name} failed with {result}")
    return result


def last_error() -> str:
    return _text(library().SoapySDRDevice_lastError())


def take_string(pointer: int) -> str:
    text = _text(ctypes.string_at(pointer))
    library().SoapySDR_free(pointer)
    return text


def spans(name: str, device: int) -> list[Span]:
    with _listed(name, (device, RX, 0), lambda items, _: library().SoapySDR_free(items)) as ranges:
        return [Span(item.minimum, item.maximum, item.step) for item in ranges]


def antennas(device: int) -> list[str]:
    with _listed("listAntennas", (device, RX, 0), _clear_strings) as names:
        return [_text(name) for name in names]


def setting_keys(device: int) -> list[str]:
    with _listed("getSettingInfo", (device,), library().SoapySDRArgInfoList_clear) as settings:
        return [_text(setting.key) for setting in settings]


def enumerate_devices(arguments: str = "") -> list[dict[str, str]]:
    with _listed("enumerateStrArgs", (arguments.encode(),), library().SoapySDRKwargsList_clear) as found:
        return [{_text(item.keys[n]): _text(item.vals[n]) for n in range(item.size)} for item in found]


def modules() -> list[str]:
    """The paths of the installed drivers."""
    length = c_size_t()
    items = library().SoapySDR_listModules(byref(length))
    paths = [_text(items[n]) for n in range(length.value)]
    _clear_strings(items, length.value)
    return paths


@contextmanager
def _listed(name: str, arguments: tuple[Any, ...], clear: Any) -> Iterator[list[Any]]:
    length = c_size_t()
    items = call(name, *arguments, byref(length))
    try:
        yield [items[n] for n in range(length.value)]
    finally:
        clear(items, length.value)


def _clear_strings(items: Any, length: int) -> None:
    library().SoapySDRStrings_clear(byref(items), length)


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")
