"""pyrtlsdr itself, over a stand-in for librtlsdr."""

import sys
import time
from contextlib import closing

import numpy as np
import pytest

from sdr_pws.errors import InputError
from sdr_pws.sources import reader
from sdr_pws.sources.radio import RadioOptions, open_radio
from sdr_pws.sources.rtl_usb import RtlUsb
from sdr_pws.sources.stream import SampleBlock, Tuning
from tests.sources.radios import TUNING, assert_timed, build_stand_in, some, until, wait_for


@pytest.mark.parametrize("url", ["rtlsdr://", "rtlsdr://0", "rtlsdr://serial=00000042"])
def test_short_reads(dongle, tuned, url):
    radio, stream = tuned(url)
    blocks = some(stream, 15)
    radio.close()
    assert_timed(blocks)
    assert {(block.tuning, block.gap, block.samples.dtype) for block in blocks} == {(TUNING, None, np.dtype("u1"))}
    assert dongle.calls[-4:] == ["manual 0", "rate 2400000", "frequency 739000000", "close 0"]


def test_options(dongle, tuned):
    radio, stream = tuned("rtlsdr://", Tuning(2.4e6, 739_000_400), gain_db=37, ppm=-7, bias_tee=True)
    assert some(stream)[0].tuning == Tuning(2.4e6, 739_000_400)
    radio.close()
    assert {"manual 1", "gain 402", "ppm -7", "biastee 1"} < set(dongle.calls)
    assert dongle.calls[-2:] == ["biastee 0", "close 0"]
    assert "gain" in dict(radio.take_notices())


def test_a_retune_drops_the_samples_in_flight_and_counts_them(dongle, tuned):
    radio, stream = tuned("rtlsdr://")
    blocks = some(stream)
    radio.tune(Tuning(2.4e6, 743e6))
    blocks += until(stream, lambda block: block.gap, then=2)
    assert_timed(blocks)
    assert (blocks[-3].gap, blocks[-3].tuning.center_hz) == ("retune", 743e6) and blocks[-3].t - blocks[-4].end_t > 0.01


def test_a_refused_retune_does_not_close_the_streaming_dongle(dongle, tuned):
    radio, stream = tuned("rtlsdr://")
    some(stream)
    radio.tune(Tuning(2.4e6, 2655e6))
    blocks = until(stream, lambda block: block.gap, then=3)
    assert_timed(blocks)
    assert blocks[-1].tuning == TUNING and dongle.calls[-1] == "frequency 739000000"
    assert set(dict(radio.take_notices())) == {"out_of_range", "tune_failed"}


def test_a_timeout_within_what_the_transfers_hold_loses_nothing(dongle, tuned, monkeypatch):
    monkeypatch.setattr(RtlUsb, "holds_s", 20)
    _, stream = tuned("rtlsdr://")
    blocks = some(stream)
    dongle.set("timeout")
    blocks += until(stream, lambda block: not dongle.pending("timeout"), then=10)
    assert not any(block.gap for block in blocks)
    assert_timed(blocks)


def test_a_longer_timeout_is_a_gap(dongle, tuned, monkeypatch):
    _, stream = tuned("rtlsdr://")
    some(stream)
    monkeypatch.setattr(RtlUsb, "holds_s", 0.25)
    dongle.set("timeout")
    *_, before, after = until(stream, lambda block: block.gap)
    assert after.gap == "timeout" and after.t - before.end_t > 0.2


def test_an_overflow_is_counted_to_the_sample(dongle):
    with closing(RtlUsb("0", RadioOptions())) as device:
        device.open(print)
        device.tune(TUNING)
        chunks = [device.read()]
        dongle.set("burst")
        wait_for(lambda: device._stream._dropped)
        deadline = time.monotonic() + 30
        while not chunks[-1].overflow and time.monotonic() < deadline:
            chunks.append(device.read())
        chunks.append(device.read())
    blocks, t = [], 0.0
    for chunk in chunks:
        blocks.append(SampleBlock(chunk.samples, t + (chunk.lost_s or 0), TUNING, gap=chunk.overflow))
        t = blocks[-1].end_t
    assert chunks[-2].lost_s > 0
    assert_timed(blocks)


@pytest.mark.parametrize("fault", ["unplugged", "mute"])
def test_it_comes_back(dongle, tuned, monkeypatch, fault):
    radio, stream = tuned("rtlsdr://", ppm=5)
    some(stream)
    monkeypatch.setattr(reader, "SILENCE_LIMIT_S", 0.1)
    dongle.set(fault)
    away = until(stream, lambda block: block.gap == "reconnect")[-1]
    dongle.clear(fault)
    back = until(stream, lambda block: len(block.samples))[-1]
    assert (back.gap, back.tuning) == ("reconnect", TUNING) and back.t >= away.t
    assert_timed([back, *some(stream)])
    assert dongle.calls.count("ppm 5") == dongle.calls.count("open 0") >= 2
    assert [code for code, _ in radio.take_notices()] == ["radio_lost", "radio_back"]


@pytest.mark.parametrize(
    ("url", "fault", "options", "cause"),
    [
        ("rtlsdr://1", "", {}, "no such dongle"),
        ("rtlsdr://serial=7", "", {}, "no such dongle"),
        ("rtlsdr://", "unplugged", {}, "no such dongle"),
        ("rtlsdr://", "busy", {}, "close the program that uses it"),
        ("rtlsdr://", "", {"antenna": "B"}, "one antenna"),
    ],
)
def test_refusals(dongle, url, fault, options, cause):
    dongle.set(fault or "nothing")
    with pytest.raises(InputError, match=cause):
        open_radio(url, RadioOptions(**options))


def test_a_stock_library_is_explained(dongle, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(build_stand_in(tmp_path, "-DSTOCK"))
    with pytest.raises(InputError, match=r"no librtlsdr that it can use.*pip install pyrtlsdr pyrtlsdrlib"):
        open_radio("rtlsdr://")


def test_a_missing_driver_is_explained(dongle, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtlsdr", None)
    with pytest.raises(InputError, match=r"not installed.*pip install pyrtlsdr"):
        open_radio("rtlsdr://")
