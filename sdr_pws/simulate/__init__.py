"""Simulated LTE cells, for tests and teaching. They go to arrays and files, never to a radio: see docs/simulate.md."""

from sdr_pws.simulate.cell import Broadcast, Placement, RawBlock, SimulatedCell
from sdr_pws.simulate.compose import compose_warnings
from sdr_pws.simulate.grid import LABELS, ResourceGrid, resource_grid
from sdr_pws.simulate.output import recording, sample_blocks, write_sigmf
from sdr_pws.simulate.scene import Scene, samples

__all__ = [
    "LABELS",
    "Broadcast",
    "Placement",
    "RawBlock",
    "ResourceGrid",
    "Scene",
    "SimulatedCell",
    "compose_warnings",
    "recording",
    "resource_grid",
    "sample_blocks",
    "samples",
    "write_sigmf",
]
