import random
import time
from datetime import UTC, datetime

import pytest

from sdr_pws.sources.filenames import parse_name

START = datetime(2025, 5, 7, 16, 55, tzinfo=UTC)
NAMES = [
    ("gqrx_20250507_165500_887500000_6000000_fc.raw", 6e6, 887.5e6, "cf32", START),
    ("gqrx_20250507_165500_887500000_6000000_fc (1).raw", 6e6, 887.5e6, "cf32", START),
    ("g001_739M_2000k.cu8", 2e6, 739e6, "cu8", None),
    ("g017_1815.3M_2400k.cs16", 2.4e6, 1815.3e6, "ci16", None),
    ("SDRSharp_20250507_165500Z_739000000Hz_IQ.wav", None, 739e6, None, START),
    ("SDRSharp_20250507_165500Z_739000kHz_IQ.wav", None, 739e6, None, START),
    ("16-55-00_739000000Hz.wav", None, 739e6, None, None),
    ("HDSDR_20250507_165500Z_739000kHz_RF.wav", None, 739e6, None, START),
    ("SDRuno_20250507_165500Z_2115000kHz.wav", None, 2115e6, None, START),
    ("f1815.3_s19.2_bw20_0.08s_hackrf-1.bin", 19.2e6, 1815.3e6, None, None),
    ("f796_s10_g0.bin", 10e6, 796e6, None, None),
    ("lte_2.655GHz_30.72MSps_ci16_be.dat", 30.72e6, 2655e6, "ci16_be", None),
    ("lte_fc751e6_fs15.36e6.sc16", 15.36e6, 751e6, "ci16", None),
    ("cell_10MHz_751MHz_15p36M.iq", 15.36e6, 751e6, None, None),
    ("2025-05-07T16:55:00Z.cfile", None, None, "cf32", START),
    ("band13_10M_4G_5g_s2_100k.bin", None, None, None, None),
    ("a complex scene.bin", None, None, None, None),
    ("SDRuno_20251399_165500Z.wav", None, None, None, None),
]


@pytest.mark.parametrize(("name", "rate_hz", "center_hz", "stored", "utc"), NAMES)
def test_names(name, rate_hz, center_hz, stored, utc):
    hints = parse_name(name)
    assert (hints.rate_hz, hints.center_hz, hints.format and hints.format.name) == (rate_hz, center_hz, stored)
    assert (hints.utc, hints.local_time) == (utc, False)


@pytest.mark.parametrize(
    "name",
    [
        "baseband_887500000Hz_12-55-00_07-05-2025.wav",
        "SDRconnect_IQ_20250507_125500_887500000HZ.wav",
        "HackRF-20250507_125500-887_5MHz-8MSps-8MHz.complex16s",
    ],
)
def test_a_time_without_a_zone_is_local(monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EDT4")
        time.tzset()
        hints = parse_name(name)
    time.tzset()
    assert (hints.center_hz, hints.utc, hints.local_time) == (887.5e6, START, True)


def test_any_tuning_survives_each_tools_name():
    rng = random.Random(1)
    for _ in range(500):
        center_hz, rate_hz = rng.randrange(4000, 59000) * 100_000, rng.randrange(1920, 61440) * 1000
        for name in (
            f"gqrx_20250507_165500_{center_hz}_{rate_hz}_fc.raw",
            f"g001_{center_hz / 1e6:g}M_{rate_hz // 1000}k.cu8",
            f"f{center_hz / 1e6:g}_s{rate_hz / 1e6:g}_bw20.bin",
        ):
            assert (parse_name(name).center_hz, parse_name(name).rate_hz) == (center_hz, rate_hz), name


def test_any_name_gives_finite_hints():
    rng = random.Random(2)
    pieces = [*"0123456789._-,kMGefsZpT\n٣²\udcff", "Hz", "sps", "9" * 30, "00000000", ""]
    for _ in range(5000):
        letters = list(rng.choice(NAMES)[0])
        for _ in range(rng.randrange(1, 6)):
            letters[rng.randrange(len(letters))] = rng.choice(pieces)
        hints = parse_name("".join(letters))
        assert hints.rate_hz is None or 0 <= hints.rate_hz < 1e31
        assert hints.center_hz is None or 0 < hints.center_hz < 1e12
        assert hints.utc is None or hints.utc.tzinfo is UTC
