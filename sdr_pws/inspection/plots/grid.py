"""The resource grid, and the symbols on it."""

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch, Rectangle

from sdr_pws.inspection.plots.style import BLUE, FAINT, GREEN, LEGEND_BELOW, ORANGE, PINK, RED, SKY, YELLOW, heat
from sdr_pws.inspection.stages import LABELS, Grid, Inspection

_LOOKS = {
    "pilot": ("pilots", "#8a94a3"),
    "pss": ("PSS", "#000000"),
    "sss": ("SSS", YELLOW),
    "pbch": ("PBCH (MIB)", BLUE),
    "pcfich": ("PCFICH", "#7b3294"),
    "pdcch": ("PDCCH (SI grant)", ORANGE),
    "sib1": ("SIB1", GREEN),
    "si": ("other SIBs", SKY),
    "warning": ("warning", RED),
    "paging": ("paging (not read)", PINK),
    "phich": ("PHICH", "#8c6d31"),
    "other control": ("other control", "#cdd5e0"),
    "other data": ("other data, or empty", "#eef1f5"),
    "uplink": ("uplink, guard", "#f6ecd4"),
    "unknown": ("unknown", "#dfe8d8"),
    "unseen": ("out of view", "#3d4654"),
}
_COLOURS = to_rgba_array([_LOOKS[label][1] for label in LABELS])
_ZOOMED_BLOCKS, _MOST_POINTS = 6, 3000


def grid(inspection: Inspection, figure: FigureBase) -> None:
    found = inspection.grid
    assert found
    axes = figure.subplot_mosaic([["labels", "zoom"], ["power", "zoom"]], width_ratios=(5, 1))
    subframes, blocks = len(found.cfis), found.labels.shape[1] // 12
    extent, pixels = (0, subframes, 0, blocks), _COLOURS[found.labels.T]
    axes["labels"].imshow(pixels, origin="lower", aspect="auto", extent=extent)
    axes["labels"].set_title(f"Channels in frames {found.sfn} and {found.sfn + 1}, from {found.t:.3f} s")
    heat(axes["power"], found.power_dbfs, extent, "dBFS", span_db=30)
    axes["power"].set(title="Power received", xlabel="subframe (1 ms each)")
    for name in ("labels", "power"):
        axes[name].set_xticks(np.arange(subframes) + 0.5, [str(number % 10) for number in range(subframes)])
        axes[name].set_xticks(np.arange(subframes + 1), minor=True)
        axes[name].tick_params(axis="x", length=0, pad=6)
        axes[name].tick_params(axis="x", which="minor", length=4)
        axes[name].set_ylabel("resource block")

    subframe, block = _zoomed(found)
    symbols = len(found.labels) // subframes
    part = pixels[12 * block : 12 * (block + _ZOOMED_BLOCKS), symbols * subframe : symbols * (subframe + 1)]
    edges = -0.5, symbols - 0.5, 12 * block - 0.5, 12 * (block + _ZOOMED_BLOCKS) - 0.5
    axes["zoom"].imshow(part, origin="lower", aspect="auto", extent=edges, interpolation="nearest")
    axes["zoom"].set(title="The boxed part", xlabel="symbol", ylabel="subcarrier", xticks=range(0, symbols, 3))
    axes["labels"].add_patch(Rectangle((subframe, block), 1, _ZOOMED_BLOCKS, fill=False, linewidth=1.2, clip_on=False))
    looks = [_LOOKS[LABELS[label]] for label in np.unique(found.labels)]
    patches = [Patch(facecolor=colour, edgecolor=FAINT, linewidth=0.4, label=name) for name, colour in looks]
    figure.legend(handles=patches, ncols=7, **LEGEND_BELOW)


def _zoomed(found: Grid) -> tuple[int, int]:
    """The subframe and first resource block of the close view: the middle of a subframe 0, which has most channels."""
    symbols = len(found.labels) // len(found.cfis)
    first_pbch = found.mask("pbch").any(axis=1).argmax()
    return int(first_pbch) // symbols, (found.labels.shape[1] // 12 - _ZOOMED_BLOCKS) // 2


def constellations(inspection: Inspection, figure: FigureBase) -> None:
    found, labels = inspection.grid, ("pbch", "pcfich", "pdcch", "sib1", "si", "warning")
    assert found
    for axes, label in zip(figure.subplots(1, len(labels), sharey=True), labels, strict=True):
        points, (name, colour) = found.equalised[found.mask(label)], _LOOKS[label]
        axes.set(title=name, xlim=(-2, 2), ylim=(-2, 2), aspect="equal", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
        if not len(points):
            axes.text(0, 0, "none found in\nthese frames", ha="center", va="center", color=FAINT)
            continue
        shown = points[:: -(-len(points) // _MOST_POINTS)]
        axes.scatter(shown.real, shown.imag, s=np.clip(2500 / len(shown), 2, 10), color=colour, alpha=0.6, linewidths=0)
        axes.plot(np.array([1, 1, -1, -1]) / 2**0.5, np.array([1, -1, 1, -1]) / 2**0.5, "+", color="black")
        axes.set_xlabel(f"{len(points):,} symbols")
