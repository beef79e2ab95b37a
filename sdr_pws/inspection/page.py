"""All the plots in one file: an HTML page that needs nothing else, or a picture."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, tostring

from sdr_pws.events import WarningEvent
from sdr_pws.field.markup import tag
from sdr_pws.inspection import words
from sdr_pws.inspection.fields import warning_fields
from sdr_pws.inspection.figures import WIDTH_INCHES, drawings, plot
from sdr_pws.inspection.stages import Inspection
from sdr_pws.outfile import check_path, written_whole
from sdr_pws.safetext import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".html", ".htm", ".png")
_DPI = 130
_LINE_INCHES, _LINE_WIDTH = 0.2, 135
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_page(inspection: Inspection, path: str | Path, *, replace: bool = False) -> Path:
    """HTML or PNG, by the name's ending. The file is written whole or not at all. Raises InputError."""
    path = Path(path).expanduser()
    check_path(path, SUFFIXES, replace=replace)
    content = _png(_one_figure(inspection)) if path.suffix.lower() == ".png" else _html(inspection)
    with written_whole(path) as draft:
        draft.write_bytes(content)
    return path


def _png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|Matplotlib currently does not support"
        )  # They show as boxes.
        figure.savefig(buffer, format="png", dpi=_DPI, facecolor="white")
    return buffer.getvalue()


def _one_figure(inspection: Inspection) -> "Figure":
    reached = drawings(inspection)
    from matplotlib.figure import Figure

    said = [
        words.verdict(inspection),
        *(f"{'✓' if step.passed else '✗'} {step.name}: {step.words}" for step in words.steps(inspection)),
        *words.remarks(inspection),
    ]
    lines = [line for text in said for line in textwrap.wrap(one_line(text), _LINE_WIDTH, subsequent_indent="    ")]
    heights = [_LINE_INCHES * (len(lines) + 2.5), *(inches + 0.15 for _, inches in reached.values())]
    figure = Figure((WIDTH_INCHES, sum(heights)), layout="constrained")
    top, *parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for number, line in enumerate([one_line(inspection.name), *lines]):
        y = 1 - (number + 1 + 0.5 * bool(number)) / (len(lines) + 2.5)
        top.text(0.01, y, line, va="center", parse_math=False, size=10 if number else 14)
    for part, (draw, _) in zip(parts, reached.values(), strict=True):
        draw(inspection, part)
    return figure


def _html(inspection: Inspection) -> bytes:
    style = tag("style")
    style.text = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", f"{inspection.name}: each stage"),
        style,
    )
    steps = (
        tag(
            "li",
            tag("b", "✓ " if step.passed else "✗ ", step.name),
            tag("span", step.words),
            class_="passed" if step.passed else "failed",
        )
        for step in words.steps(inspection)
    )
    main = tag(
        "main",
        tag("h1", inspection.name),
        tag("p", words.verdict(inspection), class_="verdict"),
        tag("ol", steps, class_="steps"),
        (tag("p", remark, class_="minor") for remark in words.remarks(inspection)),
        (_section(inspection, name) for name in drawings(inspection)),
    )
    page = tag("html", head, tag("body", main), lang="en")
    return f"<!doctype html>\n{tostring(page, encoding='unicode', method='html')}\n".encode()


def _section(inspection: Inspection, name: str) -> Element:
    heading, caption = words.CAPTIONS[name]
    if name == "warning":  # As text, since a browser has every script and matplotlib's font has few.
        content = [part for warning in inspection.warnings[: words.MOST_WARNINGS] for part in _warning(warning)]
    else:
        source = f"data:image/png;base64,{base64.b64encode(_png(plot(inspection, name))).decode()}"
        content = [tag("img", src=source, alt=f"Plot: {heading}")]
    return tag("section", tag("h2", heading), tag("p", caption, class_="minor"), content, id=name)


def _warning(warning: WarningEvent) -> Iterator[Element]:
    rows = (
        tag(
            "tr",
            tag("th", field.name, scope="row"),
            tag("td", field.bit_count),
            tag("td", tag("code", field.digits)),
            tag("td", field.meaning, dir="auto"),
        )
        for field in warning_fields(warning)
    )
    heads = tag("tr", (tag("th", name, scope="col") for name in ("Field", "Bits", "As sent", "Meaning")))
    table = tag("table", tag("thead", heads), tag("tbody", rows))
    yield tag("h3", words.heading_of(warning))
    yield tag("div", tag("blockquote", words.body_of(warning), dir="auto"), table, class_="beside")
