"""The resource grid, and the symbols on it."""

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch, Rectangle

from sdr_pws.inspection.plots.style import BLUE, FAINT, GREEN, LEGEND_BELOW, ORANGE, PINK, RED, SKY, YELLOW, heat
from sdr_pws.inspection.stages import LABELS, Inspection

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
}
_COLOURS = to_rgba_array([_LOOKS[label][1] for label in LABELS])
_OUT_OF_VIEW_SHADE = np.array([0.45, 0.45, 0.45, 1])
_ZOOMED_BLOCKS, _MOST_POINTS = 6, 3000


def grid(inspection: Inspection, figure: FigureBase) -> None:
    found = inspection.grid
    assert found
    axes = figure.subplot_mosaic([["labels", "zoom"], ["power", "zoom"]], width_ratios=(5, 1))
    subframes, blocks = len(found.cfis), found.labels.shape[1] // 12
    extent, pixels = (0, subframes, 0, blocks), _COLOURS[found.labels.T]
    pixels[~found.seen.T] *= _OUT_OF_VIEW_SHADE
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

    # The middle of a subframe 0 has most of the channels.
    symbols, first_k = len(found.labels) // subframes, 6 * (blocks - _ZOOMED_BLOCKS)
    subframe = int(found.mask("pbch").any(axis=1).argmax()) // symbols
    part = pixels[first_k : first_k + 12 * _ZOOMED_BLOCKS, symbols * subframe : symbols * (subframe + 1)]
    edges = -0.5, symbols - 0.5, first_k - 0.5, first_k + 12 * _ZOOMED_BLOCKS - 0.5
    axes["zoom"].imshow(part, origin="lower", aspect="auto", extent=edges, interpolation="nearest")
    axes["zoom"].set(title="The boxed part", xlabel="symbol", ylabel="subcarrier", xticks=range(0, symbols, 3))
    axes["labels"].add_patch(
        Rectangle((subframe, first_k / 12), 1, _ZOOMED_BLOCKS, fill=False, linewidth=1.2, clip_on=False)
    )
    looks = [_look(inspection, LABELS[label]) for label in np.unique(found.labels)]
    looks += [("darkened: out of view", "#6b6c6e")] * (not found.seen.all())
    patches = [Patch(facecolor=colour, edgecolor=FAINT, linewidth=0.4, label=name) for name, colour in looks]
    figure.legend(handles=patches, ncols=7, **LEGEND_BELOW)


def _look(inspection: Inspection, label: str) -> tuple[str, str]:
    """Without SIB1, a message that did not decode may be a warning."""
    name, colour = _LOOKS[label]
    return "SIBs, of any kind" if label == "si" and not inspection.sib1 else name, colour


def constellations(inspection: Inspection, figure: FigureBase) -> None:
    found, labels = inspection.grid, ("pbch", "pcfich", "pdcch", "sib1", "si", "warning")
    assert found
    clouds = {label: found.equalised[found.mask(label)] for label in labels}
    reach = max([2.0, *(np.percentile(np.abs(points), 90) for points in clouds.values() if len(points))])
    for axes, (label, points) in zip(figure.subplots(1, len(labels), sharey=True), clouds.items(), strict=True):
        name, colour = _look(inspection, label)
        axes.set(title=name, xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.locator_params(nbins=4, integer=True)
        if not len(points):
            why = "out of view" if LABELS.index(label) in found.labels else "none found in\nthese frames"
            axes.text(0, 0, why, ha="center", va="center", color=FAINT)
            continue
        shown = points[:: -(-len(points) // _MOST_POINTS)]
        axes.scatter(shown.real, shown.imag, s=np.clip(2500 / len(shown), 2, 10), color=colour, alpha=0.6, linewidths=0)
        axes.plot(np.array([1, 1, -1, -1]) / 2**0.5, np.array([1, -1, 1, -1]) / 2**0.5, "+", color="black")
        axes.set_xlabel(f"{len(points):,} symbols")
