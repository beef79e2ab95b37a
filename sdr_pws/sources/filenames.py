"""What recording tools write into a file's name."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from sdr_pws.sources.formats import SampleFormat, find_format
from sdr_pws.sources.layout import PLAUSIBLE_YEARS
from sdr_pws.sources.stream import MAX_RATE_HZ, MIN_RATE_HZ

# Below this, a number of megahertz in a name is a bandwidth or a rate: no LTE band lies there.
_LOWEST_CENTER_HZ = 100e6
_HIGHEST_CENTER_HZ = 100e9
_MULTIPLIERS = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_RATE_PREFIXES = ("s", "fs", "sr", "rate", "srate")
_QUANTITY = re.compile(
    r"(?<![a-z0-9])(?<!\d\.)(?P<prefix>[a-z]*)=?(?P<number>\d{1,12}(?:[.,p]\d{1,9})?(?:e\d)?)"
    r"(?P<multiplier>[kmg]?)(?P<unit>hz|sps|)(?![a-z0-9]|\.\d)"
)
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<center>\d{1,12})_(?P<rate>\d{1,12})_fc")
_URH = re.compile(r"[^-]+-\d{8}_\d{6}-")
_YEAR_FIRST = re.compile(
    r"(?<!\d)(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)[_t -](?P<hour>\d\d)[-:]?(?P<minute>\d\d)[-:]?"
    r"(?P<second>\d\d)(?P<utc>z?)(?![a-z0-9])"
)
_SDRPP_TIME = re.compile(
    r"(?<!\d)(?P<hour>\d\d)-(?P<minute>\d\d)-(?P<second>\d\d)_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>\d{4})(?P<utc>)"
)


@dataclass(frozen=True)
class NameHints:
    """`local_time` is true when `utc` rests on the name's time being in this computer's zone."""

    rate_hz: float | None = None
    center_hz: float | None = None
    format: SampleFormat | None = None
    utc: datetime | None = None
    local_time: bool = False


def parse_name(name: str) -> NameHints:
    """Reads the names of gqrx, rtl_433, SDR#, SDR++, HDSDR, SDRuno, URH and LTE-Cell-Scanner, and the likes of them."""
    name = name.lower()
    gqrx = _GQRX.search(name)
    utc, local_time = _start_time(name, is_utc=bool(gqrx))
    if gqrx:
        return NameHints(float(gqrx["rate"]), float(gqrx["center"]) or None, SampleFormat("f", 4), utc)
    if urh := _URH.match(name):
        name = re.sub(r"(?<=\d)_(?=\d)", ".", name[urh.end() :])
    words = re.findall(r"[a-z0-9]+(?:_[lb]e(?![a-z0-9]))?", name)
    # "complex" is also an English word, so it counts only as the extension.
    words = [word for word in words if word != "complex" or name.endswith(".complex")]
    stored = next(filter(None, map(find_format, reversed(words))), None)
    return NameHints(*_rate_and_center(name), stored, utc, local_time)


def _rate_and_center(name: str) -> tuple[float | None, float | None]:
    stated_rates, likely_rates = [], []
    centers: list[float] = []
    for match in _QUANTITY.finditer(name):
        prefix, multiplier, unit = match["prefix"], match["multiplier"], match["unit"]
        value = float(re.sub("[,p]", ".", match["number"])) * _MULTIPLIERS[multiplier]
        if prefix and not multiplier and not unit and value < 1e4:
            value *= 1e6  # f1815.3_s19.2
        value = round(value, 3)
        is_rate = MIN_RATE_HZ <= value <= MAX_RATE_HZ
        if unit == "sps":
            stated_rates.append(value)
        elif prefix in _RATE_PREFIXES:
            # A lone "s2" is more often a series' number than a rate.
            if is_rate and (prefix != "s" or centers or not match["number"].isdigit()):
                likely_rates.append(value)
        elif prefix in ("f", "fc", "cf", "freq") or (not prefix and (unit or multiplier in ("m", "g"))):
            if _LOWEST_CENTER_HZ <= value <= _HIGHEST_CENTER_HZ and (multiplier != "g" or unit):
                centers.append(value)
            elif is_rate and value % MIN_RATE_HZ == 0:  # 7.68M can only be a rate, where 10M may be a bandwidth
                likely_rates.append(value)
        elif not prefix and multiplier == "k" and value >= 250e3 and (is_rate or centers):
            likely_rates.append(value)  # rtl_433's 739M_2000k
    return next(iter(stated_rates + likely_rates), None), next(iter(centers), None)


def _start_time(name: str, *, is_utc: bool) -> tuple[datetime | None, bool]:
    match = _SDRPP_TIME.search(name) or _YEAR_FIRST.search(name)
    if not match or int(match["year"]) not in PLAUSIBLE_YEARS:
        return None, False
    is_utc = is_utc or bool(match["utc"])
    year, month, day, hour, minute, second = map(int, match.group("year", "month", "day", "hour", "minute", "second"))
    try:
        start = datetime(year, month, day, hour, minute, second, tzinfo=UTC if is_utc else None)
    except ValueError:
        return None, False
    return start.astimezone(UTC), not is_utc
