"""rtl_tcp, and through it the reader that all radios share."""

import signal
import socket
from contextlib import closing
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from sdr_pws.errors import InputError
from sdr_pws.sources import reader
from sdr_pws.sources.buffer import BlockBuffer
from sdr_pws.sources.radio import LiveRadio, RadioOptions, open_radio
from sdr_pws.sources.rtl_tcp import RtlTcp
from sdr_pws.sources.stream import Tuning
from tests.sources.radios import TUNING, Server, assert_timed, some, until, wait_for


def test_reads_that_end_between_i_and_q(server, tuned):
    before = datetime.now(UTC)
    radio, stream = tuned(server.url)
    blocks = some(stream, 30)
    assert_timed(blocks)
    assert blocks[0].t == pytest.approx(0) and {(block.tuning, block.gap) for block in blocks} == {(TUNING, None)}
    assert max(len(block.samples) for block in blocks) < 48_000
    assert abs((blocks[0].utc - before).total_seconds()) < 30
    assert server.clients == [[(3, 0), (2, 2_400_000), (1, 739_000_000)]]
    assert radio.take_notices() == [] and radio.rate_for(18e6) == radio.rate_for(1e6) == 2.4e6


def test_it_connects_only_when_first_tuned(server):
    open_radio(server.url).close()
    assert server.clients == []


def test_options_and_the_bias_tee_off_at_the_end(server, tuned):
    radio, stream = tuned(server.url, gain_db=29.7, ppm=-41.2, bias_tee=True)
    some(stream)
    radio.close()
    wait_for(lambda: (14, 0) in server.clients[0])
    assert server.clients[0][:4] == [(3, 1), (4, 297), (5, -41), (14, 1)]


def test_a_retune_relabels_only_what_follows_and_loses_nothing(server, tuned):
    radio, stream = tuned(server.url)
    blocks = some(stream)
    for center_hz in (735e6, 743e6, 743e6):
        radio.tune(Tuning(2.4e6, center_hz))
        blocks += until(stream, lambda block: block.gap, then=2)
    assert_timed(blocks)
    assert [(b.gap, b.tuning.center_hz) for b in blocks if b.gap] == [("retune", f) for f in (735e6, 743e6, 743e6)]
    assert all(b.gap or b.tuning == a.tuning for a, b in pairwise(blocks))
    assert all(b.t == pytest.approx(a.end_t) for a, b in pairwise(blocks))
    assert [code for code, _ in server.clients[0]].count(2) == 1


def test_a_refused_retune_keeps_the_old_tuning(server, tuned):
    radio, stream = tuned(server.url)
    radio.tune(Tuning(7.68e6, 751e6))
    assert until(stream, lambda block: block.gap == "retune")[-1].tuning == TUNING
    assert "3.2 MS/s at most" in dict(radio.take_notices())["tune_failed"]


def test_beyond_the_tuners_range_is_tried_and_said(server, tuned):
    radio, stream = tuned(server.url, Tuning(2.4e6, 2140e6))
    assert some(stream)[0].tuning.center_hz == 2140e6
    assert "24 MHz to 1766 MHz" in dict(radio.take_notices())["out_of_range"]
    assert radio.covers(739e6) and not radio.covers(2140e6)


def test_a_slow_reader_loses_long_runs_and_knows_how_much(server):
    with closing(LiveRadio(RtlTcp(server.url[10:], RadioOptions()), buffer=BlockBuffer(max_s=0.3))) as radio:
        radio.tune(TUNING)
        blocks = some(stream := radio.blocks())
        wait_for(lambda: "overflow" in dict(radio.take_notices()))
        blocks += until(stream, lambda block: block.gap, then=3)
    assert_timed(blocks)
    assert [(b.gap, b.t - a.end_t > 0.1) for a, b in pairwise(blocks) if b.gap] == [("overflow", True)]


def test_a_dropped_connection_is_made_again(server, tuned):
    radio, stream = tuned(server.url, gain_db=20)
    blocks = some(stream)
    server.mode = "drop"
    blocks += until(stream, lambda block: block.gap, then=1)
    assert [len(block.samples) for block in blocks[-2:]] == [0, 0] and blocks[-1].t > blocks[-2].t
    radio.tune(Tuning(2.4e6, 751e6))
    server.mode = "send"
    blocks += until(stream, lambda block: len(block.samples))
    assert blocks[-1].gap and blocks[-1].tuning.center_hz == 751e6
    assert all(b.t >= a.end_t - 1e-9 for a, b in pairwise(blocks))
    assert_timed([blocks[-1], *some(stream)])
    assert server.clients[-1][:3] == [(3, 1), (4, 200), (2, 2_400_000)] and server.clients[-1][-1] == (1, 751_000_000)
    assert [code for code, _ in radio.take_notices()] == ["radio_lost", "radio_back"]


def test_a_pause_loses_nothing_but_a_long_silence_is_a_loss(server, tuned, monkeypatch):
    radio, stream = tuned(server.url)
    blocks = some(stream)
    server.mode = "mute"
    blocks += until(stream, lambda block: not len(block.samples))
    server.mode = "send"
    blocks += some(stream)
    assert_timed(blocks)
    assert not any(block.gap for block in blocks)
    monkeypatch.setattr(reader, "SILENCE_LIMIT_S", 0.3 - RtlTcp.holds_s)
    server.mode = "mute"
    until(stream, lambda block: block.gap == "reconnect")
    assert "sent nothing" in dict(radio.take_notices())["radio_lost"]


def test_a_signal_handler_can_close_it(server, tuned):
    radio, stream = tuned(server.url)
    previous = signal.signal(signal.SIGUSR1, lambda *_: radio.close())
    next(stream)
    signal.raise_signal(signal.SIGUSR1)
    signal.signal(signal.SIGUSR1, previous)
    assert list(stream) == []


def test_nothing_listening(tuned):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="refused; start rtl_tcp"):
            tuned(f"rtl_tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_something_else_listening(tuned):
    with closing(Server(greeting=b"HTTP/1.1 400 Bad")) as other, pytest.raises(InputError, match="is not rtl_tcp"):
        tuned(other.url)


@pytest.mark.parametrize(
    ("tuning", "cause"),
    [
        (Tuning(5e6, 739e6), "3.2 MS/s at most"),
        (Tuning(2.4e6, 5e9), "beyond"),
        (Tuning(2.4e6), "--freq"),
        (Tuning(1e6, 739e6), "LTE needs"),
    ],
)
def test_an_impossible_first_tuning(server, tuned, tuning, cause):
    with pytest.raises(InputError, match=cause):
        tuned(server.url, tuning)


@pytest.mark.parametrize(
    "url",
    [
        "rtl_tcp://",
        "rtl_tcp://:1",
        "rtl_tcp://h:x",
        "rtl_tcp://h:0",
        "rtl_tcp://h:70000",
        "rtl_tcp://[::1",
        "rtl_tcp://a..b",
        "h:1234",
        "rtlsdr://x",
    ],
)
def test_malformed_urls(url):
    with pytest.raises(InputError, match="; write rtl"):
        open_radio(url)
