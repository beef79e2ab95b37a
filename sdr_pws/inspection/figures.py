"""The plots by name, as matplotlib figures. matplotlib is an extra, and is loaded on first use."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from sdr_pws.errors import InputError
from sdr_pws.inspection.stages import Inspection
from sdr_pws.inspection.words import CAPTIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

PLOTS = tuple(CAPTIONS)
WIDTH_INCHES = 11.0


def require_matplotlib() -> None:
    if not find_spec("matplotlib"):
        raise InputError("plots need matplotlib; install it with: pip install matplotlib")


def drawings(inspection: Inspection) -> dict[str, tuple[Callable[[Inspection, "FigureBase"], None], float]]:
    """For each stage that was reached, what draws it and its height in inches."""
    require_matplotlib()
    from sdr_pws.inspection.plots import grid, signal, timeline, warning

    possible = {
        "spectrum": (True, signal.spectrum, 3.2),
        "sync": (inspection.sync, signal.sync, 3.0),
        "grid": (inspection.grid, grid.grid, 6.4),
        "channel": (inspection.channel, signal.channel, 3.0),
        "constellations": (inspection.grid, grid.constellations, 2.4),
        "timeline": (inspection.copies or inspection.sib1, timeline.timeline, timeline.height_inches(inspection)),
        "warning": (inspection.warnings, warning.warning, warning.height_inches(inspection)),
    }
    return {name: (draw, inches) for name, (reached, draw, inches) in possible.items() if reached}


def plot(inspection: Inspection, name: str) -> "Figure":
    """One of PLOTS, on a figure of its own that pyplot does not know of. Raises InputError for a stage not reached."""
    if name not in PLOTS:
        raise InputError(f"{name!r:.40} is not a plot; give one of {', '.join(PLOTS)}")
    if name not in (reached := drawings(inspection)):
        raise InputError(f"this recording did not get as far as the {name} plot; it has {', '.join(reached)}")
    from matplotlib.figure import Figure

    draw, height_inches = reached[name]
    figure = Figure((WIDTH_INCHES, height_inches), layout="constrained")
    draw(inspection, figure)
    return figure
