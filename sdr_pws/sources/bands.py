"""LTE's operating bands (TS 36.101 tables 5.5-1 and 5.7.3-1), and those in common use in each country."""

import unicodedata
from dataclasses import dataclass

from sdr_pws.errors import InputError

RASTER_HZ = 100e3


@dataclass(frozen=True)
class Band:
    """A band's downlink, from `low_hz` to `high_hz`. `duplex` is "fdd", "tdd", or "sdl" for a downlink alone."""

    number: int
    low_hz: float
    high_hz: float
    first_earfcn: int
    duplex: str

    @property
    def earfcns(self) -> range:
        return range(self.first_earfcn, self.first_earfcn + round((self.high_hz - self.low_hz) / RASTER_HZ))

    def frequency_hz(self, earfcn: int) -> float:
        return self.low_hz + RASTER_HZ * (earfcn - self.first_earfcn)

    def earfcn(self, frequency_hz: float) -> int | None:
        """The nearest channel, or None outside the band."""
        earfcn = self.first_earfcn + round((frequency_hz - self.low_hz) / RASTER_HZ)
        return earfcn if earfcn in self.earfcns else None


# Number: the downlink's edges in MHz, and N_Offs-DL.
# fmt: off
_TABLE: dict[str, dict[int, tuple[float, float, int]]] = {
    "fdd": {
        1: (2110, 2170, 0), 2: (1930, 1990, 600), 3: (1805, 1880, 1200), 4: (2110, 2155, 1950), 5: (869, 894, 2400),
        6: (875, 885, 2650), 7: (2620, 2690, 2750), 8: (925, 960, 3450), 9: (1844.9, 1879.9, 3800),
        10: (2110, 2170, 4150), 11: (1475.9, 1495.9, 4750), 12: (729, 746, 5010), 13: (746, 756, 5180),
        14: (758, 768, 5280), 17: (734, 746, 5730), 18: (860, 875, 5850), 19: (875, 890, 6000), 20: (791, 821, 6150),
        21: (1495.9, 1510.9, 6450), 22: (3510, 3590, 6600), 23: (2180, 2200, 7500), 24: (1525, 1559, 7700),
        25: (1930, 1995, 8040), 26: (859, 894, 8690), 27: (852, 869, 9040), 28: (758, 803, 9210),
        30: (2350, 2360, 9770), 31: (462.5, 467.5, 9870), 65: (2110, 2200, 65536), 66: (2110, 2200, 66436),
        68: (753, 783, 67536), 70: (1995, 2020, 68336), 71: (617, 652, 68586), 72: (461, 466, 68936),
        73: (460, 465, 68986), 74: (1475, 1518, 69036), 85: (728, 746, 70366), 87: (420, 425, 70546),
        88: (422, 427, 70596), 103: (757, 758, 70646), 106: (935, 940, 70656),
    },
    "sdl": {
        29: (717, 728, 9660), 32: (1452, 1496, 9920), 67: (738, 758, 67336), 69: (2570, 2620, 67836),
        75: (1432, 1517, 69466), 76: (1427, 1432, 70316),
    },
    "tdd": {
        33: (1900, 1920, 36000), 34: (2010, 2025, 36200), 35: (1850, 1910, 36350), 36: (1930, 1990, 36950),
        37: (1910, 1930, 37550), 38: (2570, 2620, 37750), 39: (1880, 1920, 38250), 40: (2300, 2400, 38650),
        41: (2496, 2690, 39650), 42: (3400, 3600, 41590), 43: (3600, 3800, 43590), 44: (703, 803, 45590),
        45: (1447, 1467, 46590), 46: (5150, 5925, 46790), 47: (5855, 5925, 54540), 48: (3550, 3700, 55240),
        49: (3550, 3700, 56740), 50: (1432, 1517, 58240), 51: (1427, 1432, 59090), 52: (3300, 3400, 59140),
        53: (2483.5, 2495, 60140), 54: (1670, 1675, 60255),
    },
}
# fmt: on
BANDS: dict[int, Band] = dict(
    sorted(
        (number, Band(number, float(round(low * 1e6)), float(round(high * 1e6)), first_earfcn, duplex))
        for duplex, rows in _TABLE.items()
        for number, (low, high, first_earfcn) in rows.items()
    )
)

# Where to look first, by ISO 3166 code. Low bands lead: they reach furthest, and an RTL-SDR tunes to them.
# A band that lies inside a listed one (4 in 66, 17 in 12) is left out. This is a guide, not a register of licences.
_EUROPE = (
    "AL AT BA BE BG CH CY CZ DE DK EE ES FI FR GB GR HR HU IE IS IT LI LT LU LV MD ME MK MT NL NO PL PT RO RS SE SI SK"
)
COUNTRY_BANDS: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(_EUROPE.split(), (20, 28, 8, 3, 1, 7, 38)),
    "AE": (20, 28, 8, 3, 1, 7),
    "AR": (28, 5, 2, 66, 7),
    "AU": (28, 5, 8, 3, 1, 7, 40),
    "BR": (28, 5, 3, 1, 7, 40),
    "CA": (12, 13, 71, 5, 25, 66, 7),
    "CL": (28, 5, 2, 66, 7),
    "CN": (5, 8, 3, 1, 39, 34, 40, 41),
    "CO": (28, 5, 2, 66, 7),
    "HK": (28, 8, 3, 1, 7, 40),
    "ID": (5, 8, 3, 1, 40),
    "IL": (28, 5, 8, 3, 1, 7),
    "IN": (5, 8, 3, 1, 40, 41),
    "JP": (28, 18, 19, 8, 11, 21, 3, 1, 41, 42),
    "KR": (5, 8, 3, 1, 7),
    "MX": (28, 5, 2, 66, 7),
    "NZ": (28, 8, 3, 1, 7, 40),
    "PE": (28, 5, 8, 2, 66, 7),
    "PH": (28, 5, 8, 3, 1, 40, 41),
    "SA": (20, 28, 8, 3, 1, 40, 41),
    "SG": (28, 8, 3, 1, 7, 38),
    "TH": (28, 8, 3, 1, 40, 41),
    "TR": (20, 8, 3, 1, 7),
    "TW": (28, 8, 3, 1, 7, 38),
    "UA": (8, 3, 1, 7),
    "US": (12, 13, 14, 71, 26, 25, 66, 30, 41),
    "ZA": (20, 28, 8, 3, 1, 40, 41),
}

_COUNTRY_NAMES = """
AE United Arab Emirates, AE UAE, AL Albania, AR Argentina, AT Austria, AU Australia, BA Bosnia and Herzegovina,
BE Belgium, BG Bulgaria, BR Brazil, CA Canada, CH Switzerland, CL Chile, CN China, CO Colombia, CY Cyprus, CZ Czechia,
CZ Czech Republic, DE Germany, DK Denmark, EE Estonia, ES Spain, FI Finland, FR France, GB United Kingdom, GB UK,
GB Great Britain, GB England, GB Scotland, GB Wales, GB Northern Ireland, GR Greece, HK Hong Kong, HR Croatia,
HU Hungary, ID Indonesia, IE Ireland, IL Israel, IN India, IS Iceland, IT Italy, JP Japan, KR South Korea, KR Korea,
LI Liechtenstein, LT Lithuania, LU Luxembourg, LV Latvia, MD Moldova, ME Montenegro, MK North Macedonia, MT Malta,
MX Mexico, NL Netherlands, NO Norway, NZ New Zealand, PE Peru, PH Philippines, PL Poland, PT Portugal, RO Romania,
RS Serbia, SA Saudi Arabia, SE Sweden, SG Singapore, SI Slovenia, SK Slovakia, TH Thailand, TR Turkey, TR Turkiye,
TW Taiwan, UA Ukraine, US United States, US United States of America, US USA, ZA South Africa
"""


def band(number: int) -> Band:
    if number not in BANDS:
        raise InputError(f"there is no LTE band {number}; the bands are {', '.join(map(str, BANDS))}")
    return BANDS[number]


def earfcn_to_hz(earfcn: int) -> float:
    """The frequency of a downlink channel."""
    for candidate in BANDS.values():
        if earfcn in candidate.earfcns:
            return candidate.frequency_hz(earfcn)
    uplink = "; it is in the uplink's range" if 18000 <= earfcn < 36000 or 131072 <= earfcn < 140000 else ""
    raise InputError(f"{earfcn} is not a downlink EARFCN{uplink}; give one such as 5110, or --freq")


def bands_at(frequency_hz: float) -> list[Band]:
    """The bands that have a channel at this frequency. Many overlap."""
    return [candidate for candidate in BANDS.values() if candidate.earfcn(frequency_hz) is not None]


def country_bands(country: str) -> list[Band]:
    """By ISO 3166 code or English name."""
    codes = {_letters(entry.strip()[3:]): entry.strip()[:2] for entry in _COUNTRY_NAMES.split(",")}
    code = codes.get(_letters(country), _letters(country))
    if code not in COUNTRY_BANDS:
        raise InputError(
            f"no bands are listed for {country!r:.40}; give --band 28,20,5,8,3, which are the most widespread, "
            f"or one of {' '.join(sorted(COUNTRY_BANDS))}"
        )
    return [BANDS[number] for number in COUNTRY_BANDS[code]]


def _letters(name: str) -> str:
    """Capitals alone, without accents or a leading "the"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).upper().strip().removeprefix("THE ")))
