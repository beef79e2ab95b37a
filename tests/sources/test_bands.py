from itertools import pairwise

import pytest

from sdr_pws.errors import InputError
from sdr_pws.sources.bands import BANDS, COUNTRY_BANDS, band, bands_at, country_bands, earfcn_to_hz


@pytest.mark.parametrize(
    ("number", "earfcn", "mhz"),
    [(1, 0, 2110), (3, 1303, 1815.3), (9, 3801, 1845), (12, 5110, 739), (13, 5230, 751), (20, 6200, 796),
     (28, 9410, 778), (40, 39250, 2360), (41, 41589, 2689.9), (66, 66786, 2145), (71, 68761, 634.5)],
)  # fmt: skip
def test_channels_both_ways(number, earfcn, mhz):
    assert earfcn_to_hz(earfcn) == round(mhz * 1e6)
    assert band(number).earfcn(mhz * 1e6 + 20e3) == earfcn


def test_the_widths_agree_with_the_channel_numbers():
    """TS 36.101 numbers each band on from the last, but for these steps."""
    ordered = sorted(BANDS.values(), key=lambda band: band.first_earfcn)
    steps = {b.number: b.first_earfcn - a.earfcns.stop for a, b in pairwise(ordered)}
    assert {number: step for number, step in steps.items() if step} == {
        12: 60, 17: 350, 23: 100, 33: 25640, 65: 5231
    }  # fmt: skip


def test_overlapping_bands():
    assert [band.number for band in bands_at(739e6)] == [12, 17, 44, 67, 85]
    assert bands_at(100e6) == []


def test_countries():
    assert country_bands(" uk") == country_bands("GB")
    assert [band.number for band in country_bands("ca")][:2] == [12, 13]
    for country, numbers in COUNTRY_BANDS.items():
        assert len(set(numbers)) == len(numbers) and all(band.duplex != "sdl" for band in country_bands(country))


@pytest.mark.parametrize(
    ("function", "value", "cause"),
    [(earfcn_to_hz, 23110, "uplink"), (earfcn_to_hz, 5500, "not a downlink"), (earfcn_to_hz, -1, "not a downlink"),
     (band, 15, "no LTE band 15"), (country_bands, "Atlantis", "give --band")],
)  # fmt: skip
def test_refusals(function, value, cause):
    with pytest.raises(InputError, match=cause):
        function(value)
