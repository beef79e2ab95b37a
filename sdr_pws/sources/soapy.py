"""Any radio that SoapySDR drives: HackRF, Airspy, LimeSDR, bladeRF, USRP, Pluto and the rest."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sdr_pws.errors import InputError
from sdr_pws.sources import rtl
from sdr_pws.sources import soapy_library as soapy
from sdr_pws.sources.device import AttachedRadio, Chunk, Notify, RadioOptions, Span
from sdr_pws.sources.soapy_library import RX
from sdr_pws.sources.stream import Tuning

if TYPE_CHECKING:
    from sdr_pws.sources.soapy_stream import SoapyStream

# Where the rates that a driver lists mislead: HackRF's takes any rate, and the others' links carry less than listed.
_RATES = {"hackrf": [Span(2e6, 20e6)], "rtlsdr": rtl.RATES}
_HIGHEST_RATE_HZ = {"plutosdr": 5.76e6}
# Enough for the widest cell.
_HIGHEST_USEFUL_RATE_HZ = 30.72e6
# HackRF's "bias_tx" powers its one antenna port, when it receives too.
_BIAS_TEE_KEYS = ("biastee", "biastee_rx", "biasT_ctrl", "bias_tx")
_NOT_RADIOS = ("audio", "null")
_IDENTIFYING_KEYS = ("driver", "serial", "remote", "addr", "uri")


def version() -> str:
    """Raises InputError, naming the cure, if the library cannot be used."""
    names = sorted(Path(path).stem.removeprefix("lib").removesuffix("Support") for path in soapy.modules())
    modules = f"modules: {', '.join(names)}" if names else f"no modules; install them with: {soapy.INSTALL}"
    return f"SoapySDR {soapy.library().SoapySDR_getLibVersion().decode()} ({modules})"


def attached() -> list[AttachedRadio]:
    return [
        AttachedRadio(
            "soapy://" + ",".join(f"{key}={found[key]}" for key in _IDENTIFYING_KEYS if found.get(key)),
            found.get("label") or found["driver"],
        )
        for found in soapy.enumerate_devices()
        if found["driver"] not in _NOT_RADIOS
    ]


class SoapyDevice:
    holds_s = 1.0
    stale_at_open_s = 0.02
    stale_after_tune_s: float | None = 0.02

    def __init__(self, address: str, options: RadioOptions) -> None:
        """`address` is SoapySDR's device arguments, "key=value,...", of which the first may be a driver's bare name."""
        self._arguments = address if "=" in address.partition(",")[0] else f"driver={address}"
        self.name = f"soapy://{address}"
        self.rates: list[Span] = []
        self.centers: list[Span] = []
        self._options = options
        self._handle = 0
        self._stream: SoapyStream | None = None
        self._driver = ""
        self._bias_tee_key: str | None = None
        self._asked_rate_hz = self._rate_hz = 0.0

    def open(self, notify: Notify) -> None:
        try:
            self._handle = soapy.call("makeStrArgs", self._arguments.encode(errors="replace"))
        except OSError as error:
            raise OSError(f"{error}; `sdr-pws devices` lists the radios and modules that SoapySDR finds") from None
        self._driver = soapy.take_string(soapy.call("getDriverKey", self._handle)).lower()
        self._asked_rate_hz = 0.0
        rates = _RATES.get(self._driver) or soapy.spans("getSampleRateRange", self._handle) or [Span(0, 1e9)]
        highest_hz = _HIGHEST_RATE_HZ.get(self._driver, _HIGHEST_USEFUL_RATE_HZ)
        self.rates = [Span(s.low, min(s.high, highest_hz), s.step) for s in rates if s.low <= highest_hz] or rates
        self.centers = [Span(span.low, span.high) for span in soapy.spans("getFrequencyRange", self._handle)]
        self._set_antenna()
        self._set_gain(notify)
        self._set_bias_tee()
        if self._options.ppm and self._channel("hasFrequencyCorrection"):
            self._channel("setFrequencyCorrection", self._options.ppm)
        elif self._options.ppm:
            notify("ppm_ignored", "The radio takes no frequency correction; the receiver measures the error itself.")

    def _set_antenna(self) -> None:
        if (wanted := self._options.antenna) is not None:
            names = {name.lower(): name for name in soapy.antennas(self._handle)}
            if wanted.lower() not in names:
                raise InputError(f"it has no antenna {wanted!r}; it has {', '.join(names.values()) or 'no choice'}")
            self._channel("setAntenna", names[wanted.lower()].encode())

    def _set_gain(self, notify: Notify) -> None:
        wanted_db = self._options.gain_db
        if self._channel("hasGainMode"):
            try:
                self._channel("setGainMode", wanted_db is None)
                if wanted_db is None:
                    return
            except OSError:  # some drivers claim an automatic gain for every model
                pass
        limits = self._channel("getGainRange")
        middle_db = (limits.minimum + limits.maximum) / 2
        gain_db = middle_db if wanted_db is None else min(max(wanted_db, limits.minimum), limits.maximum)
        self._channel("setGain", gain_db)
        if gain_db != wanted_db:
            reach = f"{limits.minimum:g} to {limits.maximum:g}"
            notify("gain", f"The gain is {gain_db:g} dB; --gain takes {reach} on this radio.")

    def _set_bias_tee(self) -> None:
        if self._options.bias_tee:
            keys = soapy.setting_keys(self._handle)
            self._bias_tee_key = next((key for key in _BIAS_TEE_KEYS if key in keys), None)
            if self._bias_tee_key is None:
                raise InputError("its driver offers no bias tee; leave out --bias-tee")
            soapy.call("writeSetting", self._handle, self._bias_tee_key.encode(), b"true")

    def tune(self, tuning: Tuning) -> Tuning:
        if tuning.rate_hz != self._asked_rate_hz:
            self._close_stream()  # not every driver can change its rate while it streams
            self._asked_rate_hz = 0.0
            self._channel("setSampleRate", tuning.rate_hz)
            self._asked_rate_hz, self._rate_hz = tuning.rate_hz, self._channel("getSampleRate")
            self._set_filter()
        self._channel("setFrequency", tuning.center_hz, None)
        return Tuning(self._rate_hz, self._channel("getFrequency"))

    def _set_filter(self) -> None:
        """Open the analogue filter to the rate, since some radios keep a narrow one. An RTL-SDR sees to it itself."""
        spans = [] if self._driver == "rtlsdr" else soapy.spans("getBandwidthRange", self._handle)
        widths = [min(max(self._rate_hz, span.low), span.high) for span in spans]
        if widths:
            wide_enough = [width for width in widths if width >= 0.9 * self._rate_hz]
            self._channel("setBandwidth", min(wide_enough, default=max(widths)))

    def read(self) -> Chunk:
        if self._stream is None:
            from sdr_pws.sources.soapy_stream import SoapyStream  # imports numba, which listing radios can do without

            self._stream = SoapyStream(self._handle, self._rate_hz)
        return self._stream.read()

    def close(self) -> None:
        self._close_stream()
        handle, self._handle = self._handle, 0
        if handle:
            with contextlib.suppress(OSError):
                if self._bias_tee_key:
                    soapy.call("writeSetting", handle, self._bias_tee_key.encode(), b"false")
            with contextlib.suppress(OSError):
                soapy.call("unmake", handle)

    def _close_stream(self) -> None:
        if self._stream:
            self._stream.close()
            self._stream = None

    def _channel(self, name: str, *arguments: Any) -> Any:
        return soapy.call(name, self._handle, RX, 0, *arguments)
