"""When each message was due, sent and decoded, and how a warning's segments came together."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sdr_pws.events import WarningEvent
from sdr_pws.inspection.copies import message_in
from sdr_pws.inspection.plots.style import BLUE, FAINT, GREEN, LEGEND_BELOW, ORANGE, PINK, RED, SKY
from sdr_pws.inspection.stages import Inspection, Window
from sdr_pws.inspection.words import MOST_WARNINGS
from sdr_pws.phy.cell import SUBFRAME_S
from sdr_pws.rrc.messages import WARNING_SIBS, Sib1, SystemInformation

_ROW_INCHES, _SEGMENTS_INCHES = 0.42, 1.5
# The (time, number) of each segment, by SIB, identifier and serial number.
_Segments = dict[tuple[int, int, int], list[tuple[float, int]]]


@dataclass
class _Row:
    """One message, with the times of its copies that decode alone, of those that fail, and of the receiver's blocks."""

    name: str
    colour: str
    windows: list[Window] = field(default_factory=list)
    alone_t: list[float] = field(default_factory=list)
    failed_t: list[float] = field(default_factory=list)
    decoded_t: list[float] = field(default_factory=list)


def _rows(inspection: Inspection) -> list[_Row]:
    sib1, stray = _Row("SIB1", GREEN), _Row("no known window", FAINT)
    scheduled: dict[tuple[int, tuple[int, ...]], _Row] = {}
    for window in sorted(inspection.windows, key=lambda window: window.entry):
        name, colour = f"SIB{', '.join(map(str, window.sibs))}", RED if {*WARNING_SIBS} & {*window.sibs} else SKY
        scheduled.setdefault((window.entry, window.sibs), _Row(name, colour)).windows.append(window)

    def row_at(t: float) -> _Row:
        for window in inspection.windows:
            if 0 < t + SUBFRAME_S / 2 - window.t < window.duration_s:
                return scheduled[window.entry, window.sibs]
        return stray

    for copy in inspection.copies:
        row = sib1 if copy.kind == "sib1" else row_at(copy.t)
        (row.alone_t if copy.data else row.failed_t).append(copy.t)
    for block in inspection.blocks:
        if block.channel == "bcch":
            (sib1 if isinstance(message_in(block.data), Sib1) else row_at(block.t)).decoded_t.append(block.t)
    return [sib1, *scheduled.values(), *[stray] * bool(stray.alone_t or stray.failed_t or stray.decoded_t)]


def _segments(inspection: Inspection) -> _Segments:
    heard: _Segments = {}
    for block in inspection.blocks:
        if block.channel == "bcch" and isinstance(message := message_in(block.data), SystemInformation):
            for part in message.segments:
                heard.setdefault((part.sib, part.message_id, part.serial_number), []).append((block.t, part.number))
    return dict(list(heard.items())[:MOST_WARNINGS])


def height_inches(inspection: Inspection) -> float:
    return 1.2 + _ROW_INCHES * len(_rows(inspection)) + (_SEGMENTS_INCHES + 0.5) * bool(_segments(inspection))


def timeline(inspection: Inspection, figure: FigureBase) -> None:
    rows, segments = _rows(inspection), _segments(inspection)
    heights = (_ROW_INCHES * len(rows), _SEGMENTS_INCHES)[: 1 + bool(segments)]
    top, *bottom = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for y, row in enumerate(rows):
        spans = [(window.t, window.duration_s) for window in row.windows]
        top.broken_barh(spans, (y - 0.42, 0.84), color=row.colour, alpha=0.2, linewidth=0)
        top.vlines(row.alone_t, y, y + 0.35, color=row.colour, linewidth=1.2)
        top.plot(row.failed_t, [y + 0.18] * len(row.failed_t), "x", color=row.colour, markersize=4)
        top.plot(row.decoded_t, [y - 0.2] * len(row.decoded_t), "v", color="black", markersize=4)
    top.set_yticks(range(len(rows)), [row.name for row in rows])
    top.set(title="SI windows", xlim=(inspection.start_t, inspection.end_t), ylim=(len(rows) - 0.5, -0.5))
    keys = [
        Patch(color=FAINT, alpha=0.2, linewidth=0, label="window"),
        Line2D([], [], linestyle="", marker="|", color=FAINT, markersize=9, label="a copy that decodes alone"),
        Line2D([], [], linestyle="", marker="x", color=FAINT, markersize=4, label="a copy that does not"),
        Line2D([], [], linestyle="", marker="v", color="black", markersize=4, label="the receiver has the block"),
    ]
    figure.legend(handles=keys, ncols=4, **LEGEND_BELOW)
    for axes in bottom:
        _draw_segments(axes, segments, inspection.warnings)
    (bottom or [top])[0].set_xlabel("time (s)")


def _draw_segments(axes: Any, segments: _Segments, warnings: Iterable[WarningEvent]) -> None:
    colours = RED, BLUE, GREEN, PINK, ORANGE, SKY, FAINT, "black"
    for (key, heard), colour, marker in zip(segments.items(), colours, "osD^P<>*", strict=False):
        axes.plot(*zip(*heard, strict=True), marker, color=colour, label=f"{key[1]}, SIB{key[0]}, 0x{key[2]:04X}")
        for warning in warnings:
            if (warning.sib, warning.message_id, warning.serial_number) == key:
                axes.axvline(warning.t, color=colour, linestyle="--", linewidth=1)
    highest = max(number for heard in segments.values() for _, number in heard)
    axes.set(title="Segments, with a dashed line where a warning is whole", ylabel="segment")
    axes.set_ylim(-0.6, highest + 0.6)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small", handletextpad=0)
