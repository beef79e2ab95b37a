"""How fast recordings are read, and in how much memory: `python benchmarks/reading.py [SECONDS ...]`.

A ci16 file at 30.72 MS/s is read from the page cache by a stand-in for the receiver, which keeps one second of blocks
and touches two milliseconds in every five. Mapped windows, as the package reads, are set against `readinto`.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sdr_pws.sources.recording import BLOCK_S, open_recording

RATE_HZ = 30.72e6
BLOCK_SAMPLES = round(RATE_HZ * BLOCK_S)
REPEATS = 5


def mapped(path: Path) -> Iterator[NDArray[np.int16]]:
    with closing(open_recording(path)) as recording:
        for block in recording.blocks(RATE_HZ):
            yield block.samples


def readinto(path: Path) -> Iterator[NDArray[np.int16]]:
    with path.open("rb", buffering=0) as file:
        while file.readinto(samples := np.empty((BLOCK_SAMPLES, 2), np.int16)):
            yield samples


def measure(method: str, path: Path) -> None:
    costs_s = []
    for _ in range(REPEATS):
        kept: deque[NDArray[np.int16]] = deque(maxlen=round(1 / BLOCK_S))
        start_s = time.process_time()
        for samples in {"mapped": mapped, "readinto": readinto}[method](path):
            kept.append(samples)
            samples.reshape(4, 5, -1)[:, :2, ::32].max()  # one value from each cache line
        costs_s.append(time.process_time() - start_s)
    signal_s = path.stat().st_size / 4 / RATE_HZ
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{signal_s:4.0f} s  {method:9} {signal_s / np.median(costs_s):5.0f} x real time  peak {peak_mb:.0f} MB")


def main(lengths_s: list[float]) -> None:
    block = np.random.default_rng(1).normal(0, 3000, (BLOCK_SAMPLES, 2)).astype(np.int16).tobytes()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "noise.ci16")
        for length_s in lengths_s:
            with path.open("wb") as file:
                file.writelines([block] * round(length_s / BLOCK_S))
            for method in ("mapped", "readinto"):
                subprocess.run([sys.executable, __file__, "--measure", method, path], check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2], Path(sys.argv[3]))
    else:
        main([float(text) for text in sys.argv[1:]] or [2, 20])
