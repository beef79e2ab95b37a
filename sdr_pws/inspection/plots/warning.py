"""A warning's bytes, field by field, beside its text."""

import textwrap
from typing import Any

from matplotlib.figure import FigureBase
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Rectangle

from sdr_pws.events import WarningEvent
from sdr_pws.inspection.fields import warning_fields
from sdr_pws.inspection.plots.style import RED
from sdr_pws.inspection.stages import Inspection
from sdr_pws.inspection.words import MOST_WARNINGS, body_of, heading_of
from sdr_pws.safetext import one_line, printable

_LINE_INCHES, _DIGITS_WIDTH, _MEANING_WIDTH, _TEXT_WIDTH = 0.165, 47, 34, 34
_MOST_FIELD_LINES, _MOST_LINES = 6, 120


def _wrapped(text: str, width: int, most: int) -> list[str]:
    lines = [part for line in printable(text).split("\n") for part in textwrap.wrap(line, width) or [""]]
    return lines if len(lines) <= most else [*lines[: most - 1], "…"]


def _table(shown: WarningEvent) -> tuple[list[tuple[str, list[str], list[str]]], list[str], int]:
    """Each field's name with its lines of digits and of meaning, the lines of the text, and the height in lines."""
    rows, height = [], 0
    for field in warning_fields(shown):
        digits = _wrapped(field.digits, _DIGITS_WIDTH, _MOST_FIELD_LINES)
        rows.append((field.name, digits, _wrapped(one_line(field.meaning), _MEANING_WIDTH, _MOST_FIELD_LINES)))
        height += max(map(len, rows[-1][1:]))
        if height >= _MOST_LINES:
            rows[-1] = "…", [""] * len(digits), ["The HTML page has the rest."]
            break
    text, font = _wrapped(body_of(shown), _TEXT_WIDTH, _MOST_LINES), get_font(findfont(FontProperties()))
    if not all(font.get_char_index(ord(char)) for char in "".join(text)):
        text += _wrapped("\n(This font lacks some of the characters. The HTML page shows them.)", _TEXT_WIDTH, 5)
    return rows, text, max(height, len(text))


def height_inches(inspection: Inspection) -> float:
    return sum(_LINE_INCHES * (_table(shown)[2] + 3) for shown in inspection.warnings[:MOST_WARNINGS])


def warning(inspection: Inspection, figure: FigureBase) -> None:
    axes, line = figure.subplots(), 0

    def write(x: float, first: float, lines: list[str], size: int = 8, **style: Any) -> None:
        for number, text in enumerate(lines):
            axes.text(x, first + number + 0.5, text, va="center", parse_math=False, clip_on=True, size=size, **style)

    for shown in inspection.warnings[:MOST_WARNINGS]:
        rows, text, height = _table(shown)
        write(0, line + 0.3, [heading_of(shown)], size=11)
        line += 2
        write(0.745, line, text, size=9)
        axes.add_patch(Rectangle((0.735, line - 0.2), 0.265, len(text) + 0.4, color=RED, alpha=0.1, linewidth=0))
        top = line
        for number, (name, digits, meaning) in enumerate(rows):
            lines = max(len(digits), len(meaning))
            axes.add_patch(Rectangle((0, top), 0.72, lines, color="white" if number % 2 else "#eef1f5", linewidth=0))
            write(0.005, top, [name])
            write(0.135, top, digits, family="monospace")
            write(0.465, top, meaning)
            top += lines
        line += height + 1
    axes.set(xlim=(0, 1), ylim=(line, 0))
    axes.set_axis_off()
