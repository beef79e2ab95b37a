"""A radio that hears a simulated scene, as fast as it is read, with the faults of real ones."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdr_pws.receiver import receive_live
from sdr_pws.simulate import Scene, SimulatedCell, compose_warnings, sample_blocks
from sdr_pws.sources import rtl
from sdr_pws.sources.device import Span, choose_rate
from sdr_pws.sources.stream import SampleBlock

DONGLE, WIDE = rtl.RATES, [Span(2e6, 20e6)]
(WARNING,) = compose_warnings()


def cell(**settings):
    """With no other users, whose traffic takes most of the simulator's time."""
    return SimulatedCell(**{"frequency_hz": 739e6, "load": 0, **settings})


def scene(*cells, **settings):
    return Scene(cells, **{"snr_db": 15, "ppm": 20, "dc": 0.01, "sample_format": "cu8", "rate_hz": 2.4e6, **settings})


class Loss(NamedTuple):
    """Samples that never come. With no `reason` nothing tells of it, and the radio's clock does not count them."""

    start_s: float
    duration_s: float
    reason: str | None


class SceneRadio:
    """After a retune, `stale_s` of the old tuning's samples come under the new label, as from rtl_tcp.

    `tunings` has each that was asked for, with its time. `gives` turns one into what the radio really takes.
    """

    name = "a scene"

    def __init__(self, scene, rates=DONGLE, *, stale_s=0.0, losses=(), highest_hz=6e9, gives=None, gain=1):
        self.tunings, self.t, self.retunes_late = [], 0.0, stale_s > 0
        self._scene, self._rates, self._stale_s, self._highest_hz = scene, rates, stale_s, highest_hz
        self._losses, self._gives, self._gain = deque(losses), gives or (lambda tuning: tuning), gain
        self._on_the_way, self._label, self._gap = deque(), None, None

    def rate_for(self, bandwidth_hz):
        return choose_rate(bandwidth_hz, self._rates)

    def covers(self, center_hz):
        return center_hz <= self._highest_hz

    def tune(self, tuning):
        self._label, self._gap = self._gives(tuning), "retune" if self.tunings else None
        self._on_the_way.append((self.t + self._stale_s * bool(self.tunings), self._label))
        self.tunings.append((self.t, tuning))

    def take_notices(self):
        return []

    def blocks(self):
        air, heard, uncounted_s = None, None, 0.0
        while self.t < self._scene.duration_s - 1e-3:
            if self._losses and self.t >= self._losses[0].start_s - 1e-9:
                loss, air = self._losses.popleft(), None
                for second in range(1, int(loss.duration_s) + 1) if loss.reason == "reconnect" else ():
                    yield SampleBlock(
                        np.empty((0, 2), np.uint8), self.t + second - uncounted_s, self._label, gap=loss.reason
                    )
                self.t, self._gap = self.t + loss.duration_s, self._gap or loss.reason
                uncounted_s += 0 if loss.reason else loss.duration_s
                continue
            while self._on_the_way and self._on_the_way[0][0] <= self.t + 1e-9:
                heard, air = self._on_the_way.popleft()[1], None
            air = air or sample_blocks(self._scene, start_s=self.t, tuning=heard)
            block, gap, self._gap = next(air), self._gap, None
            self.t = block.end_t
            yield replace(block, samples=self._amplified(block), t=block.t - uncounted_s, tuning=self._label, gap=gap)

    def close(self):
        """There is nothing to release."""

    def _amplified(self, block):
        if self._gain == 1:
            return block.samples
        samples = ((block.samples - 127.5) * self._gain + 127.5).round().clip(0, 255).astype(np.uint8)
        samples.flags.writeable = False
        return samples


class Heard(list):
    def named(self, name, **fields):
        return [e for e in self if e.event == name and all(getattr(e, key) == fields[key] for key in fields)]


def listen(radio, center_hz=739e6, **options):
    return Heard(receive_live(radio, center_hz, **options))
