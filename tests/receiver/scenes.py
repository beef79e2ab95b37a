"""Simulated air for the receiver's tests, and ways to spoil it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sdr_pws.receiver import receive_recording
from sdr_pws.rrc.encode import encode_sib1
from sdr_pws.simulate import RawBlock, Scene, SimulatedCell, compose_warnings, sample_blocks
from sdr_pws.simulate.messages import Messages
from sdr_pws.sources.stream import SampleBlock, Tuning

(ALERT,) = compose_warnings("TEST ONLY. A simulated alert.")
(OTHER,) = compose_warnings("TEST ONLY. Quite another one.", message_id=4371)


def cell_with(**options):
    """By default its alert is two segments, sent in turn from 20 to 40 ms into each 80."""
    return SimulatedCell(**{"pci": 188, "warnings": [ALERT], "segment_octets": 42, **options})


@dataclass
class Samples:
    """A recording held in memory. `gaps` maps a sample's number to the seconds that the source says it lost there."""

    values: np.ndarray
    rate_hz: float | None
    center_hz: float | None = 739e6
    gaps: dict | None = None
    piped: bool = False
    location = None

    @classmethod
    def of(cls, cells, duration_s, **radio):
        scene = Scene(cells, duration_s, **radio)
        values = np.concatenate([block.samples for block in sample_blocks(scene)])
        return cls(values, scene.tuning.rate_hz, scene.tuning.center_hz)

    @property
    def sample_count(self):
        return None if self.piped else len(self.values)

    def without(self, start_s, length_s, announced=False):
        first, stop = round(start_s * self.rate_hz), round((start_s + length_s) * self.rate_hz)
        values = np.delete(self.values, slice(first, stop), axis=0)
        return replace(self, values=values, gaps={first: length_s} if announced else None)

    def take_notices(self):
        return []

    def peek(self, count):
        self.values.flags.writeable = False
        return self.values[:count]

    def blocks(self, rate_hz):
        values, gaps, lost_s = self.peek(len(self.values)), self.gaps or {}, 0.0
        firsts = sorted({*range(0, len(values), round(rate_hz / 100)), *gaps})
        for first, stop in zip(firsts, [*firsts[1:], len(values)], strict=True):
            lost_s += gaps.get(first, 0.0)
            tuning, gap = Tuning(rate_hz, self.center_hz), "overflow" if first in gaps else None
            yield SampleBlock(values[first:stop], first / rate_hz + lost_s, tuning, gap=gap)

    def receive(self, **options):
        events = Events(receive_recording(self, **options))
        assert [event.t for event in events] == sorted(event.t for event in events)
        return events


class Events(list):
    def only(self, name):
        return [event for event in self if event.event == name]

    @property
    def summary(self):
        assert self[-1].event == "summary"
        return self[-1]

    @property
    def warnings(self):
        return sorted((warning.pci, warning.text) for warning in self.only("warning"))

    @property
    def pcis(self):
        return sorted(cell.pci for cell in self.only("cell"))


def receive(cells, duration_s, **radio):
    return Samples.of(cells, duration_s, **radio).receive()


def with_sib1(cell, start_s=-math.inf, **changes):
    """The cell with other fields in its SIB1 than its own, which do not change what else it sends."""
    sib1 = encode_sib1(replace(Messages(cell).sib1(0), **changes))
    return replace(cell, raw_blocks=[RawBlock(sib1, entry=None, start_s=start_s)])
