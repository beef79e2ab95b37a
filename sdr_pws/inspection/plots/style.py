"""What the plots have in common."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#f0e442",
)
FAINT = "#536174"
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "loc": "upper center"}
LEGEND_BELOW: dict[str, Any] = LEGEND | {"loc": "outside lower center"}


def heat(axes: Any, levels_db: NDArray[Any], extent: tuple[float, ...], label: str, span_db: float = 40) -> None:
    """Show [time, frequency] with time across, in colours that are not spent on a few outliers."""
    known = levels_db[np.isfinite(levels_db)]
    low, high = np.percentile(known, [2, 99.8]) if known.size else (0, 0)
    limits = {"vmin": max(min(low, high - 10), high - span_db), "vmax": high}
    image = axes.imshow(levels_db.T, origin="lower", aspect="auto", extent=extent, **limits)
    axes.figure.colorbar(image, ax=axes, label=label, pad=0.01, aspect=25)
