"""Signals that are not LTE give no cell. benchmarks/false_alarms.py runs the same for ten minutes."""

import numpy as np
import pytest

from benchmarks.other_signals import SIGNALS
from tests.receiver.scenes import Samples


@pytest.mark.parametrize("name", SIGNALS)
def test_no_cell_in(name):
    signal = SIGNALS[name](np.random.default_rng(1), 480_000, 2.4e6).astype(np.complex64)
    events = Samples(signal.view(np.float32).reshape(-1, 2), 2.4e6).receive()
    assert {event.event for event in events} <= {"notice", "progress", "summary"}
    assert events.summary.verdict == "no_cell"
