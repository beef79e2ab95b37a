"""The chance of getting an alert within 3 s against SNR: `python benchmarks/sensitivity.py [TRIALS]`.

Draws docs/images/sensitivity.png, and prints what an RTL-SDR gets. docs/sensitivity.md has the method and the figures.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from sdr_pws.receiver import receive_recording
from sdr_pws.simulate import Placement, Scene, SimulatedCell, compose_warnings, recording, samples
from sdr_pws.sources.stream import Recording, SampleBlock, Tuning

PLOT = Path(__file__).parent.parent / "docs" / "images" / "sensitivity.png"
CHANNELS = ("static", "epa5", "eva70", "etu300")
RATE_HZ, DURATION_S, BLOCK_S = 11.52e6, 3.0, 0.08
SNRS_DB = range(-18, 9)
(ALERT,) = compose_warnings("TEST ONLY. A simulated alert that is long enough to need three segments. " * 4)


def reference_cell(channel: str, seed: int) -> SimulatedCell:
    """10 MHz and two ports. Three segments take turns, each with two copies in a window every 80 ms."""
    return SimulatedCell(
        pci=37 * seed % 504,
        prb=50,
        ports=2,
        warnings=[ALERT],
        segment_octets=115,
        copies_at=(2, 12),
        placement=Placement(level=8),
        warning_placement=Placement(level=8, length=12),
        channel=channel,
        start_sfn=97 * seed % 1024,
        start_ms=1.37 * seed % 10,
    )


@dataclass
class Noisy:
    """A clean signal with noise of this RMS amplitude, cut from `noise` at random."""

    clean: np.ndarray
    noise: np.ndarray
    noise_level: float
    seed: int
    rate_hz = RATE_HZ
    sample_count = int(RATE_HZ * DURATION_S)

    def take_notices(self) -> list[tuple[str, str]]:
        return []

    def blocks(self, rate_hz: float) -> Iterator[SampleBlock]:
        rng, count = np.random.default_rng(self.seed), round(BLOCK_S * rate_hz)
        for first in range(0, len(self.clean), count):
            block = self.clean[first : first + count] * np.float32(1 / self.noise_level)
            block += self.noise[rng.integers(len(self.noise) - count) :][: len(block)]
            values = block.view(np.float32).reshape(-1, 2)
            values.flags.writeable = False
            yield SampleBlock(values, first / rate_hz, Tuning(rate_hz, 739e6))


def alert_time_s(source: Recording, combining: bool = True) -> float | None:
    for event in receive_recording(source, combining=combining):
        if event.event == "warning":
            assert event.text == ALERT.text, "a false alert"
            return event.t
    return None


def least_snr_db(clean: np.ndarray, noise: np.ndarray, pilot_level: float, seed: int, combining: bool) -> int:
    """By bisection: one trial's signal and noise give the alert above some SNR, and not below."""
    failing, working = SNRS_DB[0] - 1, SNRS_DB[-1] + 1
    while working - failing > 1:
        snr_db = (failing + working) // 2
        level = pilot_level * (RATE_HZ / 15e3 / 10 ** (snr_db / 10)) ** 0.5
        got = alert_time_s(Noisy(clean, noise, level, seed), combining) is not None
        failing, working = (failing, snr_db) if got else (snr_db, working)
    return working


def sweep(trials: int) -> None:
    noise = np.random.default_rng(0).standard_normal(1 << 25, np.float32).view(np.complex64) * np.float32(0.5**0.5)
    figure, axes = plt.subplots(figsize=(7.5, 4), layout="constrained")
    for number, channel in enumerate(CHANNELS):
        least: dict[bool, list[int]] = {True: [], False: []}
        for seed in range(trials):
            scene = Scene([reference_cell(channel, seed)], DURATION_S, RATE_HZ, snr_db=80, ppm=3 * seed - 12, seed=seed)
            clean = np.concatenate(list(samples(scene)))
            for combining, found in least.items():
                found.append(least_snr_db(clean, noise, scene.levels(RATE_HZ)[0], seed, combining))
        for combining, found in least.items():
            chances = [100 * np.mean(np.array(found) <= snr_db) for snr_db in SNRS_DB]
            style = {"marker": "osv^"[number], "markersize": 4, "linestyle": "-" if combining else ":"}
            name = channel if channel == "static" else channel.upper()
            axes.plot(SNRS_DB, chances, color=f"C{number}", label=name + (not combining) * ", no combining", **style)
            print(
                f"{name:7} combining {combining!s:5} 4 in 5 at {sorted(found)[-(-4 * trials // 5) - 1]} dB",
                sorted(found),
                flush=True,
            )
    axes.set(xlabel="SNR of a reference signal (dB)", ylabel="Alerts got within 3 s (%)", xticks=SNRS_DB[::2])
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", fontsize="small")
    figure.savefig(PLOT, dpi=110)


def narrow(trials: int) -> None:
    """At 2.4 MS/s in EPA5, tuned to the middle, where the broadcast lies. Its grants have aggregation level 4."""
    for prb in (6, 15, 25, 50, 75, 100):
        for snr_db in (15, 5):
            times_s = []
            for seed in range(trials):
                shape = {
                    "pci": 37 * seed % 504,
                    "prb": prb,
                    "ports": 2,
                    "cfi": (1, 2, 3),
                    "start_sfn": 97 * seed % 1024,
                }
                cell = SimulatedCell(**shape, warnings=[ALERT], segment_octets=58, channel="epa5")
                radio = {"sample_format": "cu8", "ppm": 9 * seed - 40, "dc": 0.02, "seed": seed}
                times_s.append(alert_time_s(recording(Scene([cell], DURATION_S, 2.4e6, snr_db=snr_db, **radio))))
            got = [time_s for time_s in times_s if time_s is not None]
            print(
                f"{prb:3} PRB at {snr_db:2} dB: {len(got)} of {trials}, median {np.median(got or [np.nan]):.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    for part in (narrow, sweep):
        part(int(sys.argv[1]) if sys.argv[1:] else 10)
