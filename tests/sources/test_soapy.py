"""The real libSoapySDR, with a driver of our own."""

import ctypes
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from sdr_pws.errors import InputError
from sdr_pws.sources import soapy_library
from sdr_pws.sources.radio import RadioOptions, open_radio, survey
from sdr_pws.sources.stream import Tuning
from tests.sources.radios import TUNING, assert_timed, compile_library, some, until


@pytest.mark.parametrize(
    ("native", "wire", "dtype"), [("CS8", "CS8", "i1"), ("CS16", "CS16", "i2"), ("CS12", "CF32", "f4")]
)
def test_short_reads_and_a_timeout_in_each_type(player, tuned, native, wire, dtype):
    radio, stream = tuned(f"soapy://player,native={native}")
    blocks = some(stream)
    player.set("timeout")
    blocks += until(stream, lambda block: not player.pending("timeout"), then=10)
    radio.close()
    assert_timed(blocks)
    assert {(b.tuning, b.gap, b.samples.dtype) for b in blocks if len(b.samples)} == {(TUNING, None, np.dtype(dtype))}
    assert player.calls == [
        "make", "gain 24", "rate 2400000", "bandwidth 2500000", "frequency 739000000", f"setup {wire}",
        "deactivate", "close", "unmake",
    ]  # fmt: skip
    assert "24 dB; --gain takes -12 to 60" in dict(radio.take_notices())["gain"]


def test_nan_never_reaches_the_receiver(player, tuned):
    _, stream = tuned("soapy://player,native=CS12")
    some(stream)
    player.set("nan")
    assert all(np.isfinite(b.samples).all() for b in until(stream, lambda block: not player.pending("nan"), then=30))


@pytest.mark.parametrize(("fault", "lost"), [("overflow", 12345), ("corruption", 100)])
def test_a_loss_is_measured_by_the_radios_timestamps(player, tuned, fault, lost):
    radio, stream = tuned("soapy://player")
    blocks = some(stream)
    player.set(fault)
    blocks += until(stream, lambda block: block.gap, then=3)
    assert_timed(blocks)
    assert [(b.gap, round((b.t - a.end_t) * 2.4e6)) for a, b in pairwise(blocks) if b.gap] == [("overflow", lost)]
    assert "overflow" in dict(radio.take_notices())


def test_the_tuning_is_read_back(player, tuned):
    radio, stream = tuned("soapy://player", Tuning(3_333_333, 739_002_000))
    assert some(stream)[0].tuning == Tuning(3.33e6, 739e6)
    assert "gave 739 MHz at 3.33 MS/s" in dict(radio.take_notices())["tuning_differs"]


def test_a_change_of_rate_restarts_the_stream(player, tuned):
    radio, stream = tuned("soapy://player")
    blocks = some(stream)
    radio.tune(Tuning(radio.rate_for(2.7e6), 751e6))
    blocks += until(stream, lambda block: block.gap)
    assert (blocks[-1].gap, blocks[-1].tuning) == ("retune", Tuning(3.84e6, 751e6)) and blocks[-1].t > blocks[-2].end_t
    assert_timed([blocks[-1], *some(stream)])


def test_an_unplug(player, tuned):
    radio, stream = tuned("soapy://driver=player,serial=A1")
    some(stream)
    player.set("unplugged")
    away = until(stream, lambda block: block.gap == "reconnect")[-1]
    player.clear("unplugged")
    back = until(stream, lambda block: len(block.samples))[-1]
    assert (back.gap, back.tuning) == ("reconnect", TUNING) and back.t >= away.t
    notices = dict(radio.take_notices())
    assert "the cable is out" in notices["radio_lost"] and "radio_back" in notices
    radio.close()
    assert player.calls.count("make") == player.calls.count("unmake") == 2


@pytest.mark.parametrize(
    ("arguments", "options", "calls", "notices"),
    [
        (",agc=1", {}, ["agc 1"], []),
        (",agc=1", {"gain_db": 31.5, "ppm": -2.5}, ["agc 0", "gain 31.5", "ppm -2.5"], []),
        ("", {"gain_db": 90, "ppm": 3}, ["gain 60"], ["gain", "ppm_ignored"]),
        (
            "",
            {"gain_db": 0, "antenna": "lnaw", "bias_tee": True},
            ["antenna LNAW", "gain 0", "biastee true", "biastee false"],
            [],
        ),
    ],
)
def test_options(player, arguments, options, calls, notices):
    radio = open_radio(f"soapy://player{arguments}", RadioOptions(**options))
    radio.close()
    assert player.calls == ["make", *calls, "unmake"]
    assert [code for code, _ in radio.take_notices()] == notices


@pytest.mark.parametrize(
    ("key", "rate_hz"), [("player", 15.36e6), ("HackRF", 19.2e6), ("RTLSDR", 2.4e6), ("PlutoSDR", 5.76e6)]
)
def test_the_highest_dependable_rate(player, key, rate_hz):
    radio = open_radio(f"soapy://player,key={key}")
    radio.close()
    assert radio.rate_for(18.015e6) == rate_hz


def test_refusals(player, tuned):
    with pytest.raises(InputError, match="no antenna 'TX'; it has LNAL, LNAW"):
        open_radio("soapy://player", RadioOptions(antenna="TX"))
    with pytest.raises(InputError, match=r"no match.*sdr-pws devices"):
        open_radio("soapy://driver=other")
    with pytest.raises(InputError, match=r"to 3500 MHz .* does not lock"):
        tuned("soapy://player", Tuning(2.4e6, 3.5e9))
    assert player.calls.count("make") == player.calls.count("unmake") == 2


def test_the_only_radio_needs_no_url(player, dongle, tuned):
    with pytest.raises(InputError, match=r"2 radios .* rtlsdr://0 or soapy://driver=player,serial=A1"):
        open_radio(None)
    assert [[radio.label for radio in d.radios] for d in survey()] == [["RTL-SDR, serial 00000042"], ["Player A1"], []]
    assert tuned("soapy://")[0].name == "soapy://driver=player,serial=A1"
    player.set("unplugged")
    radio, _ = tuned(None)
    radio.close()
    assert radio.name == "rtlsdr://0"
    dongle.set("unplugged")
    with pytest.raises(InputError, match="no radio was found"):
        open_radio(None)


@pytest.mark.parametrize(
    ("abi", "cause"), [("0.7", "0.7 is too old"), ("0.8", "0.8 is too old"), (None, "not installed")]
)
def test_an_old_or_missing_library_is_explained(tmp_path, monkeypatch, abi, cause):
    if abi:
        (tmp_path / "old.c").write_text(f'const char *SoapySDR_getABIVersion(void) {{ return "{abi}"; }}')
        compile_library("gcc", tmp_path / "old.c", tmp_path / "old.so")
    monkeypatch.setattr(soapy_library, "_candidates", lambda: [str(tmp_path / "old.so")])
    monkeypatch.setattr(soapy_library, "library", soapy_library.library.__wrapped__)
    with pytest.raises(InputError, match=f"{cause}.*apt install"):
        open_radio("soapy://player")


C_TYPES = {
    "void": None, "bool": ctypes.c_bool, "int": ctypes.c_int, "long": ctypes.c_long, "long long": ctypes.c_longlong,
    "size_t": ctypes.c_size_t, "double": ctypes.c_double, "SoapySDRLogLevel": ctypes.c_int,
    "SoapySDRRange": soapy_library.Range,
}  # fmt: skip


def test_each_binding_matches_the_header_and_none_transmits(soapy_modules):
    folder = next(filter(Path.exists, [Path("/usr/include/SoapySDR"), Path("/usr/local/include/SoapySDR")]))
    headers = re.sub(r"/\*.*?\*/|\bconst\b", "", "".join(path.read_text() for path in folder.glob("*.h")), flags=re.S)
    for name, bound in soapy_library.SIGNATURES.items():
        result, parameters = re.search(rf"SOAPY_SDR_API([^;(]*)\b{name}\((.*?)\);", headers, re.S).groups()
        declared = [result, *(re.sub(r"\w+\s*$", "", text) for text in parameters.split(",") if text != "void")]
        for text, kind in zip(declared, bound, strict=True):
            if "*" in text:
                addresses = (ctypes.c_void_p, ctypes.c_char_p, *[ctypes.c_size_t] * name.endswith("readStream"))
                assert kind in addresses or issubclass(kind, ctypes._Pointer), name
            else:
                assert kind is C_TYPES[" ".join(text.split())], name
    assert not [name for name in soapy_library.SIGNATURES if "writeStream" in name or "WriteBuffer" in name]
