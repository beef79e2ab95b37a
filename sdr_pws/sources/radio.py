"""Finds and opens radios. Each driver's library is loaded only when it is asked for."""

from dataclasses import dataclass

from sdr_pws.errors import InputError
from sdr_pws.sources import rtl_usb, soapy
from sdr_pws.sources.device import AttachedRadio, RadioOptions
from sdr_pws.sources.reader import LiveRadio
from sdr_pws.sources.rtl_tcp import RtlTcp

__all__ = ["Driver", "LiveRadio", "RadioOptions", "open_radio", "survey"]

_FORMS = "rtl_tcp://HOST:PORT, rtlsdr://INDEX or soapy://driver=NAME"


@dataclass(frozen=True)
class Driver:
    """`status` is the driver's version if it is `usable`, and otherwise what is wrong and how to mend it."""

    scheme: str
    usable: bool
    status: str
    radios: tuple[AttachedRadio, ...] = ()


def open_radio(url: str | None = None, options: RadioOptions | None = None) -> LiveRadio:
    """The radio at `url`, or the only one attached. Raises InputError, here or from the first `tune`."""
    options = options or RadioOptions()
    scheme, _, address = (url or _only_radio(survey())).strip().partition("://")
    match scheme.lower().replace("-", "_"):
        case "rtl_tcp" | "rtltcp":
            # The server queues samples from the moment that we connect, so that waits until they are wanted.
            return LiveRadio(RtlTcp(address, options), connect=False)
        case "rtlsdr":
            return LiveRadio(rtl_usb.RtlUsb(address, options))
        case "soapy":
            address = address or _only_radio([_soapy_driver()]).partition("://")[2]
            return LiveRadio(soapy.SoapyDevice(address, options))
    raise InputError(f"{url!r} names no radio; write {_FORMS}")


def survey() -> list[Driver]:
    """Each driver, and the radios that it finds. A dongle that two drivers reach is listed under the first."""
    try:
        direct = Driver("rtlsdr", True, rtl_usb.version(), tuple(rtl_usb.attached()))
    except InputError as error:
        direct = Driver("rtlsdr", False, str(error))
    network = Driver("rtl_tcp", True, "built in; name the server as rtl_tcp://HOST:PORT")
    return [direct, _soapy_driver(without_dongles=bool(direct.radios)), network]


def _soapy_driver(*, without_dongles: bool = False) -> Driver:
    try:
        status, radios = soapy.version(), soapy.attached()
    except (InputError, OSError) as error:
        return Driver("soapy", False, str(error))
    others = tuple(radio for radio in radios if not (without_dongles and "driver=rtlsdr" in radio.url))
    return Driver("soapy", True, status, others)


def _only_radio(drivers: list[Driver]) -> str:
    urls = [radio.url for driver in drivers for radio in driver.radios]
    if len(urls) > 1:
        raise InputError(f"{len(urls)} radios are attached; choose one with --device: {' or '.join(urls)}")
    if not urls:
        missing = "".join(f" ({driver.status})" for driver in drivers if not driver.usable)
        raise InputError(f"no radio was found; attach one, or give --device rtl_tcp://HOST:PORT{missing}")
    return urls[0]
