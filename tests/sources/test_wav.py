import random
import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.io import wavfile

from sdr_pws.errors import InputError
from sdr_pws.sources.recording import open_recording
from tests.sources.signals import RATE_HZ, WORDS, chunk, joined, levels, noise, pipe_in, read, stored, wav, write

DATA = WORDS.tobytes()
AUXI = chunk(b"auxi", struct.pack("<8H16x9I96x", 2025, 5, 3, 7, 16, 55, 1, 250, 2_655_000_000, *[0] * 8))
START = datetime(2025, 5, 7, 16, 55, 1, 250_000, UTC)
DS64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(DATA), len(WORDS), 0))
LIST = chunk(b"LIST", b"INFOISFT\3\0\0\0abc")


@pytest.fixture(params=["file", "pipe"])
def source(request, tmp_path, monkeypatch):
    return lambda data: write(tmp_path / "x.wav", data) if request.param == "file" else pipe_in(monkeypatch, data)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_each_type_as_scipy_writes_it(tmp_path, dtype):
    wavfile.write(tmp_path / "x.wav", 2_400_000, stored(noise(), dtype))
    blocks, notices = read(tmp_path / "x.wav")
    assert np.allclose(levels(blocks), noise(), atol=0.01)
    assert blocks[0].tuning.rate_hz == 2.4e6 and not notices


def test_24_bits(source):
    data = stored(noise(), "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes()
    assert np.allclose(levels(read(source(wav(data, bits=24)))[0]), noise(), atol=1e-6)


def test_big_endian(source):
    head = struct.pack(
        ">4sI4s4sIHHIIHH4sI", b"RIFX", 0, b"WAVE", b"fmt ", 16, 1, 2, RATE_HZ, 0, 4, 16, b"data", len(DATA)
    )
    assert np.array_equal(joined(read(source(head + WORDS.astype(">i2").tobytes()))[0]), WORDS)


WHOLE = {
    "plain": wav(DATA),
    "extensible": wav(DATA, code=0xFFFE, more=struct.pack("<HHII12x", 22, 16, 3, 1)),
    "rf64": wav(DATA, magic=b"RF64", before=DS64, size=0xFFFFFFFF, after=LIST),
    "chunks": wav(DATA, before=chunk(b"JUNK", bytes(100_001)) + LIST, after=LIST + chunk(b"id3 ", bytes(40))),
    "unpadded chunk": wav(DATA, before=LIST[:-1]),
}


@pytest.mark.parametrize("form", WHOLE)
def test_forms_of_header(source, form):
    blocks, notices = read(source(WHOLE[form]))
    assert np.array_equal(joined(blocks), WORDS) and not notices


@pytest.mark.parametrize("size", [0, 4000, 4001, 0x7FFFFFFF, 0xFFFFFFFF, 2 * len(DATA)])
def test_a_length_that_was_never_finished(source, size):
    path = source(wav(DATA, size=size))
    blocks, notices = read(path)
    assert np.array_equal(joined(blocks), WORDS) and not any(block.gap for block in blocks)
    assert path == "-" or "wav_length" in notices


def test_rf64_that_was_never_finished(source):
    data = wav(DATA, magic=b"RF64", before=chunk(b"ds64", bytes(28)), size=0xFFFFFFFF)
    assert np.array_equal(joined(read(source(data))[0]), WORDS)


@pytest.mark.parametrize("place", ["before", "after"])
def test_auxi_outranks_the_name(tmp_path, place):
    path = write(tmp_path / "HDSDR_20200101_000000Z_739000kHz_RF.wav", wav(DATA * 4, **{place: AUXI}))
    blocks, _ = read(path)
    assert (blocks[0].tuning.center_hz, blocks[0].utc) == (2655e6, START)
    assert (blocks[1].utc - START).total_seconds() == len(blocks[0].samples) / RATE_HZ


def test_an_empty_auxi_leaves_it_to_the_name(tmp_path):
    path = write(tmp_path / "SDRuno_20250507_165500Z_739000kHz.wav", wav(DATA, before=chunk(b"auxi", bytes(164))))
    first = read(path)[0][0]
    assert (first.tuning.center_hz, first.utc) == (739e6, datetime(2025, 5, 7, 16, 55, tzinfo=UTC))


def test_sdr_console_auxi(source):
    xml = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="739000000" UTCSeconds="1746636900"/>'
    first = read(source(wav(DATA, before=chunk(b"auxi", xml.encode("utf-16-le")))))[0][0]
    assert (first.tuning.center_hz, first.utc) == (739e6, datetime(2025, 5, 7, 16, 55, tzinfo=UTC))


def test_of_two_tuners_the_first_is_read(source):
    blocks, notices = read(source(wav(np.hstack([WORDS, -WORDS]).tobytes(), channels=4)))
    assert np.array_equal(joined(blocks), WORDS) and "channels" in notices


def test_the_rate_option_mends_a_wrong_header(source):
    blocks, notices = read(source(wav(DATA, rate_hz=48_000)), rate_hz=2.4e6)
    assert blocks[0].tuning.rate_hz == 2.4e6 and "overridden" in notices


BAD = {
    "real-valued": wav(DATA, channels=1),
    "48000 S/s, and LTE needs": wav(DATA, rate_hz=48_000),
    "3 channels": wav(DATA, channels=3),
    "WAV coding 85": wav(DATA, code=85),
    "cut short": wav(DATA)[:30],
    "no whole sample": wav(b""),
    "does not state its format": b"RIFF\0\0\0\0WAVE" + chunk(b"data", DATA),
    "with no samples": wav(DATA, before=chunk(b"JUNK", b"", size=0xF0000000)),
}


@pytest.mark.parametrize("cause", BAD)
def test_refusals(source, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(source(BAD[cause]))


def test_any_damage_gives_samples_or_one_line(source):
    rng, refused = random.Random(1), 0
    whole = wav(DATA[:400], magic=b"RF64", before=DS64 + AUXI + LIST, after=LIST)
    for _ in range(1000):
        data = bytearray(whole)
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(rng.choice([40, 120, 290]))
            data[at : at + rng.choice([0, 1, 1, 4])] = rng.choice([b"", b"\0", b"\3", b"\xff" * 4, rng.randbytes(1)])
        try:
            read(source(bytes(data[: rng.choice([None, None, rng.randrange(len(data))])])))
        except InputError as error:
            refused += 1
            assert str(error).isprintable()
    assert 100 < refused < 900
