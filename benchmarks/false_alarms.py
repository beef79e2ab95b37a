"""Listens where there is nothing to find: `python benchmarks/false_alarms.py [MINUTES]`.

First to noise and other signals that are not LTE, then to loaded cells, weak or too wide for the radio, that list a
warning and never send one. Those drive every guess that the receiver can make.
"""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from other_signals import SIGNALS

from sdr_pws.fec import turbo
from sdr_pws.receiver import receive_recording
from sdr_pws.simulate import Broadcast, Scene, SimulatedCell, compose_warnings, recording
from sdr_pws.sources.stream import Recording, SampleBlock, Tuning

RATE_HZ, PIECE_S = 2.4e6, 0.5


@dataclass
class OtherSignal:
    name: str
    sample_count: int
    rate_hz = RATE_HZ

    def take_notices(self) -> list[tuple[str, str]]:
        return []

    def blocks(self, rate_hz: float) -> Iterator[SampleBlock]:
        rng, count = np.random.default_rng(0), int(PIECE_S * rate_hz)
        for first in range(0, self.sample_count, count):
            values = SIGNALS[self.name](rng, count, rate_hz).astype(np.complex64).view(np.float32).reshape(-1, 2)
            values.flags.writeable = False
            yield SampleBlock(values, first / rate_hz, Tuning(rate_hz, 739e6))


def listen(name: str, source: Recording) -> None:
    counts: Counter[str] = Counter()
    decode, start_s = turbo.decode, time.process_time()

    def counted(soft: np.ndarray) -> bytes | None:
        block = decode(soft)
        counts["failed decodings"] += block is None
        return block

    turbo.decode = counted
    for event in receive_recording(source):
        counts[event.event] += 1
    turbo.decode = decode
    found = ", ".join(f"{kind} {counts[kind]}" for kind in ("cell", "segment", "warning", "failed decodings"))
    print(f"{name:18} {event.t:4.0f} s in {time.process_time() - start_s:3.0f}: {found}; {event.verdict}", flush=True)


def main(minutes: float) -> None:
    each_s = 60 * minutes / len(SIGNALS)
    for name in SIGNALS:
        listen(name, OtherSignal(name, int(each_s * RATE_HZ)))
    never = [Broadcast(warning, sent="never") for warning in compose_warnings()]
    for name, prb, radio in (("weak cell", 15, {"snr_db": -9}), ("narrow radio", 100, {"rate_hz": RATE_HZ})):
        cell = SimulatedCell(prb=prb, ports=2, load=1, cfi=(1, 2, 3), channel="eva5", warnings=never)
        listen(name, recording(Scene([cell], each_s, **radio)))


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 10.0)
