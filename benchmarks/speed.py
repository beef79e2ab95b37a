"""Speed, time by stage, memory, start-up and latency, in one run: `python benchmarks/speed.py`.

Speed is seconds of signal per CPU second of `sdr-pws decode`, from the difference between a long and a short simulated
recording. It needs about 2 GB of temporary files. docs/performance.md has the method and the figures.
"""

import cProfile
import os
import platform
import pstats
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft

import sdr_pws
from sdr_pws.cli.startup import started_quickly
from sdr_pws.handset import Handset, with_alerts
from sdr_pws.receiver import receive_live
from sdr_pws.simulate import Broadcast, Placement, Scene, SimulatedCell, compose_warnings, sample_blocks, write_sigmf
from sdr_pws.sources.stream import SampleBlock, Tuning

DEMO = Path(__file__).parent.parent / "captures" / "wpas-1m4.sigmf-meta"
COMMAND = (sys.executable, "-m", "sdr_pws")
SFN_CYCLE_S, SHORT_S, REPEATS = 10.24, 2.0, 5
(ALERT,) = compose_warnings("TEST ONLY. A long alert, in several segments. " * 5)
# A function belongs to the first stage with a word in its file's or its own name.
STAGES = {
    "FFT": ("fft",),
    "search": ("search.py", "sync.py", "acquisition"),
    "cut and align": ("ofdm", "history"),
    "tracking": ("tracker", "sounding", "clock.py", "meter.py"),
    "channel": ("estimation", "wiener", "view.py"),
    "soft bits": ("diversity", "ratematch"),
    "control": ("pdcch", "control", "dci"),
    "turbo": ("turbo", "combiner", "evidence"),
    "reading": ("sources",),
}


class Case(NamedTuple):
    """`peer_share` is the peer's speed over the baseline's, whose transforms have `fft_size` points."""

    name: str
    prb: int
    ports: int
    rate_hz: float
    sample_format: str = "ci16"
    cycles: int = 1
    fft_size: int = 0
    peer_share: float = 0.0

    def scene(self, duration_s: float) -> Scene:
        placement = Placement(start=None if self.sample_format == "cu8" else 0)
        cell = SimulatedCell(pci=301, prb=self.prb, ports=self.ports, warnings=[ALERT], placement=placement)
        return Scene([cell], duration_s, self.rate_hz, snr_db=15, sample_format=self.sample_format)


CASES = (
    Case("1.4 MHz", 6, 2, 1.92e6, cycles=8, fft_size=128, peer_share=0.38),
    Case("10 MHz", 50, 2, 15.36e6, cycles=2, fft_size=1024, peer_share=0.68),
    Case("20 MHz", 100, 2, 30.72e6, fft_size=2048, peer_share=1.0),
    Case("10 MHz at 12.5 MS/s", 50, 2, 12.5e6, cycles=2),
    Case("20 MHz, four ports", 100, 4, 30.72e6),
    Case("RTL-SDR on 10 MHz", 50, 2, 2.4e6, "cu8", cycles=4),
)


def baseline(fft_size: int) -> float:
    """Transforms of all 14,000 symbols of a second, per CPU second, in the size of batch that is fastest."""
    times_s = []
    for rows in (140, 1400, 14000) * REPEATS:
        symbols, start_s = np.ones((rows, fft_size), np.complex64), time.process_time()
        for _ in range(14000 // rows):
            scipy.fft.fft(symbols)
        times_s.append(time.process_time() - start_s)
    return 1 / min(times_s)


def run(*arguments: str | Path, **environment: str) -> tuple[float, float, float]:
    """The command's CPU seconds, elapsed seconds and peak megabytes."""
    # A child's peak counts the memory of whoever started it, so a bare interpreter does.
    timer = (
        "import resource, subprocess, sys, time; t = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "u = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(u.ru_utime + u.ru_stime, time.perf_counter() - t, u.ru_maxrss / 1024)"
    )
    printed = subprocess.check_output([sys.executable, "-c", timer, *COMMAND, *arguments], env=os.environ | environment)
    cpu_s, elapsed_s, peak_mb = map(float, printed.split())
    return cpu_s, elapsed_s, peak_mb


def extra_cpu_s(short: Path, long: Path) -> float:
    """The command is run again and again in one process, since its start-up varies by more than the difference."""
    timer = """
import sys, time
from sdr_pws.cli import main
for path in sys.argv[1:]:
    sys.argv[1:], start_s = ["decode", path], time.process_time()
    try:
        main()
    except SystemExit:
        print("took", time.process_time() - start_s)
"""
    printed = subprocess.check_output([sys.executable, "-c", timer, *[short, long] * (REPEATS + 1)], text=True)
    times_s = [float(line.split()[1]) for line in printed.splitlines() if line.startswith("took ")]
    return float(np.median(np.subtract(times_s[3::2], times_s[2::2])))


def write_cycles(case: Case, cycles: int, path: Path) -> Path:
    """One SFN cycle is simulated, and then repeated."""
    meta = write_sigmf(case.scene(SFN_CYCLE_S), path)
    data = meta.with_suffix(".sigmf-data")
    size = data.stat().st_size
    with data.open("rb") as source, data.open("ab") as target:
        for _ in range((cycles - 1) * size >> 16):
            target.write(source.read(1 << 16))
            target.flush()
    return meta


def stage_shares(path: Path) -> str:
    profile = cProfile.Profile()
    for event in sdr_pws.decode(path, detail=True):
        if event.t > SHORT_S:
            profile.enable()
    profile.disable()
    seconds: Counter[str] = Counter()
    for (file, _, function), (_, _, own_s, _, _) in pstats.Stats(profile).stats.items():
        named = (stage for stage, words in STAGES.items() if any(word in file + function for word in words))
        seconds[next(named, "other")] += own_s
    return ", ".join(f"{stage} {own_s / seconds.total():.0%}" for stage, own_s in seconds.most_common())


def measure_speed(case: Case) -> None:
    with tempfile.TemporaryDirectory() as folder:
        short, long = write_sigmf(case.scene(SHORT_S), Path(folder, "short")), Path(folder, "long")
        long = write_cycles(case, case.cycles, long)
        speed = (case.cycles * SFN_CYCLE_S - SHORT_S) / extra_cpu_s(short, long)
        peak_mb = run("decode", long)[2]
        line = f"{case.name:20} {speed:5.1f} x real time, peak {peak_mb:.0f} MB"
        if case.fft_size:
            base = baseline(case.fft_size)
            line += f", baseline {base:.1f}, {speed / base / case.peer_share:.1f} x the peer"
        print(f"{line}\n    {stage_shares(long)}", flush=True)


def measure_memory() -> None:
    for case in (CASES[0], CASES[1]._replace(name="10 MHz at 11.52 MS/s", rate_hz=11.52e6, sample_format="ci8")):
        peaks_mb = []
        for cycles in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                peaks_mb.append(run("decode", write_cycles(case, cycles, Path(folder, "capture")))[2])
        print(f"{case.name}: peak {peaks_mb[0]:.0f} MB for 10 s, {peaks_mb[1]:.0f} MB for 100 s", flush=True)


def measure_start() -> None:
    with tempfile.TemporaryDirectory() as empty:
        first_s = run("decode", DEMO, NUMBA_CACHE_DIR=empty)[1]
    help_s, demo_s = (min(run(*arguments)[1] for _ in range(5)) for arguments in (["--help"], ["decode", DEMO]))
    print(f"--help {help_s:.2f} s, the demo {demo_s:.2f} s, and {first_s:.0f} s on the first run ever", flush=True)


class PacedRadio:
    """Gives each block at the moment when its last sample would have been on the air."""

    def __init__(self, scene: Scene) -> None:
        self._blocks, self.start_s = list(sample_blocks(scene)), 0.0

    def rate_for(self, bandwidth_hz: float) -> float:
        return self._blocks[0].tuning.rate_hz

    def tune(self, tuning: Tuning) -> None:
        self.start_s = time.perf_counter()

    def take_notices(self) -> list[tuple[str, str]]:
        return []

    def blocks(self) -> Iterator[SampleBlock]:
        for block in self._blocks:
            time.sleep(max(self.start_s + block.end_t - time.perf_counter(), 0))
            yield block


def measure_latency(case: Case) -> None:
    serials = [replace(ALERT, serial_number=ALERT.serial_number + 16 * n) for n in range(12)]
    warnings = [Broadcast(alert, start_s=2 + 0.64 * n, stop_s=2.64 + 0.64 * n) for n, alert in enumerate(serials)]
    scene = case.scene(10.0)
    radio = PacedRadio(replace(scene, cells=[replace(scene.cells[0], warnings=warnings)]))
    delays_ms, window_t = [], 0.0
    for event in with_alerts(started_quickly(lambda: receive_live(radio, scene.tuning.center_hz)), Handset()):
        if event.event == "block" and event.channel == "bcch" and event.subframe != 5:
            window_t = event.t
        elif event.event == "alert":
            delays_ms.append(1000 * (time.perf_counter() - radio.start_s - min(window_t, event.t)))
    print(f"{case.name}: alerts after", *(f"{delay_ms:.0f}" for delay_ms in delays_ms), "ms", flush=True)


if __name__ == "__main__":
    print(platform.platform(), f"Python {platform.python_version()}")
    run("decode", DEMO)
    parts = sys.argv[1:] or ["start", "speed", "memory", "latency"]
    if "start" in parts:
        measure_start()
    for each in CASES if "speed" in parts else ():
        measure_speed(each)
    if "memory" in parts:
        measure_memory()
    for each in (CASES[1], CASES[5]) if "latency" in parts else ():
        measure_latency(each)
