"""What holds for an RTL-SDR dongle however it is reached."""

from sdr_pws.errors import InputError
from sdr_pws.sources.device import RadioOptions, Span
from sdr_pws.sources.stream import Tuning

# It takes rates up to 3.2 MS/s, but loses samples above 2.4.
RATES = [Span(2.4e6, 2.4e6)]
_MAX_RATE_HZ = 3.2e6
_R820T = [Span(24e6, 1766e6)]
# By the values of librtlsdr's `enum rtlsdr_tuner`: E4000, FC0012, FC0013, FC2580, R820T, R828D.
TUNER_RANGES = {
    1: [Span(52e6, 2200e6)],
    2: [Span(22e6, 948.6e6)],
    3: [Span(22e6, 1100e6)],
    4: [Span(146e6, 308e6), Span(438e6, 924e6)],
    5: _R820T,
    6: _R820T,
}


def check_options(options: RadioOptions) -> None:
    if options.antenna is not None:
        raise InputError("an RTL-SDR has one antenna socket; leave out --antenna")


def whole_hertz(tuning: Tuning) -> tuple[int, int]:
    """The rate and the frequency as librtlsdr's unsigned 32-bit arguments."""
    if tuning.rate_hz > _MAX_RATE_HZ:
        raise InputError("an RTL-SDR samples at 3.2 MS/s at most, and dependably at 2.4; leave out --rate")
    if not tuning.center_hz or round(tuning.center_hz) >= 1 << 32:
        raise InputError("that is beyond any RTL-SDR's tuner")
    return round(tuning.rate_hz), round(tuning.center_hz)
