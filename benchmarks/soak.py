"""An hour of live reception, with losses and changes of cell: `python benchmarks/soak.py [MINUTES]`. Needs glibc.

A stand-in dongle hears three 1.4 MHz cells in turn, and its samples go through the receiver, the handset, the history
and JSON Lines. Each cell's quiet 10.24 s is rendered once and repeated, and each warning is rendered anew.
The exit status is 1 if a warning is missed, repeated or invented, or if memory grows outside the bounded caches.
"""

import ctypes
import gc
import itertools
import os
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sdr_pws.events import AlertEvent, StatusEvent, SummaryEvent, WarningEvent
from sdr_pws.handset import Handset, load_settings, with_alerts
from sdr_pws.outputs.jsonl import JsonLines
from sdr_pws.outputs.store import StoreOutput
from sdr_pws.receiver import receive_live
from sdr_pws.simulate import Broadcast, Scene, SimulatedCell, compose_warnings, sample_blocks
from sdr_pws.sources.stream import SampleBlock, Tuning

TUNING = Tuning(2.4e6, 739e6)
BLOCK_SAMPLES = 24_000
# The radio's clock is 20 ppm fast, by a whole number of samples in a cycle, so that the repeats join up.
TRUE_CYCLE_SAMPLES, CYCLE_SAMPLES = 24_576_000, 24_576_500
CYCLES_PER_CELL, CYCLES_PER_WARNING, WARNING_S = 15, 4, 4.0
MEAN_LOSS_INTERVAL_S = 20.0
# The shortest and longest of each kind of loss, in seconds. The radio does not tell of the last, nor count it.
LOSSES_S = {"overflow": (0.005, 0.5), "reconnect": (0.5, 2.5), "unannounced": (0.001, 0.1)}
# Memory is the most of a few probes, since the receiver holds fewer samples just after a loss.
SETTLED_MINUTES, PROBES, MOST_GROWTH_MB = 10, 3, 5.0
CELLS = [
    SimulatedCell(pci=pci, ports=ports, cell_id=pci, start_sfn=2 * pci, plmns=["302-990"], load=0.3, gain_db=gain_db)
    for pci, ports, gain_db in [(11, 1, 0), (205, 2, -4), (432, 4, -8)]
]


def rendered(cell: SimulatedCell, start_s: float, stop_s: float) -> NDArray[np.uint8]:
    ppm = 1e6 * (CYCLE_SAMPLES / TRUE_CYCLE_SAMPLES - 1)
    scene = Scene([cell], stop_s, TUNING.rate_hz, snr_db=14, ppm=ppm, dc=0.01, sample_format="cu8")
    return np.concatenate([block.samples for block in sample_blocks(scene, start_s=start_s)])


class SoakRadio:
    """`sent` has the text of each warning, and `losses` counts each kind."""

    def __init__(self, duration_s: float) -> None:
        self.sent: list[str] = []
        self.losses: Counter[str] = Counter()
        self.lost_s = self.rendering_s = 0.0
        self.cycles = int(np.ceil(duration_s * TUNING.rate_hz / CYCLE_SAMPLES))
        self._random = random.Random(1)
        self._quiet = [rendered(cell, 0, CYCLE_SAMPLES / TUNING.rate_hz) for cell in CELLS]
        self._cycle = self._quiet[0].copy()

    def rate_for(self, bandwidth_hz: float) -> float:
        return TUNING.rate_hz

    def tune(self, tuning: Tuning) -> None:
        assert tuning == TUNING

    def take_notices(self) -> list[tuple[str, str]]:
        return []

    def close(self) -> None:
        """There is nothing to release."""

    def blocks(self) -> Iterator[SampleBlock]:
        place, counted, gap = 0, 0, None
        for number in range(self.cycles):
            self._fill_cycle(number)
            while place < CYCLE_SAMPLES:
                samples = self._cycle[place : place + BLOCK_SAMPLES].copy()
                samples.flags.writeable = False
                yield SampleBlock(samples, counted / TUNING.rate_hz, TUNING, gap=gap)
                gap, lost = self._loss()
                place, counted = place + len(samples) + lost, counted + len(samples) + lost * bool(gap)
            place -= CYCLE_SAMPLES

    def _loss(self) -> tuple[str | None, int]:
        if self._random.random() > BLOCK_SAMPLES / TUNING.rate_hz / MEAN_LOSS_INTERVAL_S:
            return None, 0
        kind = self._random.choice(list(LOSSES_S))
        lost_s = self._random.uniform(*LOSSES_S[kind])
        self.losses[kind] += 1
        self.lost_s += lost_s
        return None if kind == "unannounced" else kind, round(lost_s * TUNING.rate_hz)

    def _fill_cycle(self, number: int) -> None:
        began_s, which = time.process_time(), number // CYCLES_PER_CELL % len(CELLS)
        self._cycle[:] = self._quiet[which]
        if number % CYCLES_PER_WARNING == 0:
            self.sent.append(f"TEST ONLY. Warning {len(self.sent)}. " + "Stay indoors. " * self._random.randrange(20))
            (warning,) = compose_warnings(self.sent[-1], serial_number=0x4000 + 16 * (len(self.sent) % 1024))
            start_s = self._random.uniform(0.01, 6)
            cell = replace(CELLS[which], warnings=[Broadcast(warning, start_s, start_s + WARNING_S)])
            samples = rendered(cell, start_s, start_s + WARNING_S + 0.1)
            self._cycle[round(start_s * TUNING.rate_hz) :][: len(samples)] = samples
        self.rendering_s += time.process_time() - began_s


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def uncached_mb() -> float:
    """With each cache that has a limit emptied. They take hours to fill, which would hide a leak or pass for one."""
    cache_type = type(lru_cache(len))
    for cache in [item for item in gc.get_objects() if type(item) is cache_type]:
        if cache.cache_info().maxsize:
            cache.cache_clear()
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return resident_mb()


def main(minutes: float) -> int:
    radio, began_s = SoakRadio(60 * minutes), time.process_time()
    heard: Counter[str] = Counter()
    presented, summary = 0, None
    early_mb, late_mb = [], []
    with tempfile.TemporaryDirectory() as folder, Path(os.devnull).open("w") as sink:
        store = StoreOutput(Path(folder, "soak.db"), sensor="soak", source="soak", live=True, on_problem=print)
        with closing(store):
            outputs = store, JsonLines(sink, detail=True)
            for event in with_alerts(receive_live(radio, TUNING.center_hz), Handset(load_settings(None))):
                for output in outputs:
                    output.handle(event)
                if isinstance(event, WarningEvent):
                    heard[event.text or ""] += 1
                elif isinstance(event, AlertEvent):
                    presented += event.presented
                elif isinstance(event, StatusEvent):
                    print(f"{event.t / 60:4.0f} min  {resident_mb():6.1f} MB  {event.warnings} warnings", flush=True)
                    if 0 <= round(event.t / 60) - SETTLED_MINUTES < PROBES:
                        early_mb.append(uncached_mb())
                    elif early_mb and round(event.t / 60) > minutes - PROBES:
                        late_mb.append(uncached_mb())
                elif isinstance(event, SummaryEvent):
                    summary = event
    assert summary
    sent, work_s = Counter(text.strip() for text in radio.sent), time.process_time() - began_s - radio.rendering_s
    missed, extra = sent - heard, heard - sent
    growth_mb = max(late_mb) - max(early_mb) if late_mb else 0.0
    losses = ", ".join(f"{count} {kind}" for kind, count in sorted(radio.losses.items()))
    print(f"Signal: {summary.t:.0f} s, with {(radio.cycles - 1) // CYCLES_PER_CELL} changes of cell")
    print(f"Losses: {losses}; {radio.lost_s:.1f} s in all, and {summary.blind_s:.1f} s reported as blind")
    print(f"Warnings: {sent.total()} sent, {missed.total()} missed, {extra.total()} repeated or invented")
    print(f"Alerts: {presented} presented")
    if late_mb:
        print(f"Memory without caches: {max(early_mb):.1f} MB at minute {SETTLED_MINUTES}, then {growth_mb:+.1f} MB")
    print(f"Speed: {summary.t / work_s:.0f} x real time")
    for text in itertools.chain(missed, extra):
        print(f"Wrong: {text[:30]}")
    return int(bool(missed or extra or presented != sent.total() or growth_mb > MOST_GROWTH_MB))


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 60))
