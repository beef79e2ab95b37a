"""Simulated cells, inspected with no file between."""

from sdr_pws.inspection.run import Choices, inspect_recording
from sdr_pws.simulate import Scene, compose_warnings, recording

(WARNING,) = compose_warnings("TEST ONLY. The bridge is closed.")


def inspected(cells, duration_s=0.3, choices=None, **radio):
    return inspect_recording(recording(Scene(cells, duration_s, **radio)), "scene", Choices(**choices or {}))
