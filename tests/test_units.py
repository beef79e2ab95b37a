import pytest

from sdr_pws.errors import InputError
from sdr_pws.units import format_hz, parse_hz


@pytest.mark.parametrize("text", ["2.4M", "2400k", "2.4e6", "2400000", "2.4MHz", " 2.4 MS/s", "2.4msps", ".0024G"])
def test_spellings(text):
    assert parse_hz(text) == 2_400_000


def test_decimal_fractions_are_exact():
    assert all(parse_hz(f"{tenths / 10}M") == tenths * 100_000 for tenths in range(4000, 38000))


@pytest.mark.parametrize("text", ["", "M", "fast", "-2M", "0", "nan", "inf", "1e999", "2,4M", "2.4X", "9" * 5000])
def test_refusals(text):
    with pytest.raises(InputError, match="739M"):
        parse_hz(text)


def test_format():
    values = [739e6, 1815.3e6, 12_500, 100, -140e3, -0.2]
    assert [format_hz(v) for v in values] == ["739 MHz", "1815.3 MHz", "12.5 kHz", "100 Hz", "-140 kHz", "0 Hz"]
    assert format_hz(2.048e6, "S/s") == "2.048 MS/s"
