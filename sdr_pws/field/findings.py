"""What is unusual about a warning. A finding is an observation: each has innocent causes, and none proves forgery."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.text import MAX_PAGES, PAGE_OCTETS, split_pages
from sdr_pws.cbs.trigger import TRIGGER_ID
from sdr_pws.events import WarningEvent
from sdr_pws.field.evidence import Cell, Heard, Timed

# TS 23.041 9.4.1.2.2 keeps 4352 to 6399 for public warnings, and has given these a meaning.
_WARNING_IDENTIFIERS = range(4352, 6400)
_ASSIGNED = (range(4352, 4357), range(4370, 4423))
# A code is out of pattern when it is further from every other cell's than these, and than their whole spread.
_PATTERN_CELLS = 3
_LEAST_TAC_DISTANCE = 256
_LEAST_SITE_DISTANCE = 4096
_SECTOR_BITS = 8


@dataclass(frozen=True)
class Finding:
    """`code` is for programs and `message` for people. `cells` is where it was seen."""

    code: str
    message: str
    cells: tuple[Cell, ...]


def findings_on(
    message_id: int,
    heard: Sequence[Heard],
    timed: Sequence[Timed],
    carriers: Collection[Cell],
    all_cells: Collection[Cell],
) -> tuple[Finding, ...]:
    """`carriers` is the cells that sent any part of the warning."""
    observations = [
        *_differences(heard),
        *_odd_cells(carriers, all_cells),
        *_paging(timed),
        *_identifier(message_id, carriers),
        *(found for item in heard for found in _content(item)),
        *_incomplete(heard, timed, carriers),
    ]
    cells_of: dict[tuple[str, str], dict[Cell, None]] = defaultdict(dict)
    for code, message, cell in observations:
        cells_of[code, message][cell] = None
    return tuple(Finding(code, message, tuple(cells)) for (code, message), cells in cells_of.items())


def content_of(warning: WarningEvent) -> tuple[object, ...]:
    """What a user would get, whatever the coding and padding."""
    body = warning.data if warning.text is None else warning.text
    return body, warning.etws_type, warning.trigger, warning.area, warning.area_data if warning.area_error else None


_Observations = Iterator[tuple[str, str, Cell]]


def _what_differs(contents: Iterable[tuple[object, ...]]) -> str:
    bodies, areas = zip(*((content[:3], content[3:]) for content in contents), strict=True)
    return " and ".join(name for name, parts in (("text", bodies), ("area", areas)) if len(set(parts)) > 1)


def _differences(heard: Sequence[Heard]) -> _Observations:
    contents: dict[Cell, set[tuple[object, ...]]] = defaultdict(set)
    for item in heard:
        contents[item.cell].add(content_of(item.warning))
    for cell, sent in contents.items():
        if len(sent) > 1:
            why = "Handsets that have the first take the second for a repeat."
            yield "text_changed", f"The {_what_differs(sent)} changed under one serial number. {why}", cell
    if contents and not set.intersection(*contents.values()):
        message = f"Cells sent a different {_what_differs(set.union(*contents.values()))} under one serial number."
        yield from (("cells_disagree", message, cell) for cell in contents)


def _is_far(code: int, others: Collection[int], least: int) -> bool:
    return min(abs(code - other) for other in others) > max(least, max(others) - min(others))


def _odd_cells(carriers: Collection[Cell], all_cells: Collection[Cell]) -> _Observations:
    for cell in carriers:
        codes = [
            (other.tac, other.cell_id >> _SECTOR_BITS)
            for other in all_cells
            if other != cell and other.operator == cell.operator and other.tac is not None and other.cell_id is not None
        ]
        if cell.tac is None or cell.cell_id is None or len(codes) < _PATTERN_CELLS:
            continue
        tacs, sites = zip(*codes, strict=True)
        for name, code, others, least in (
            ("tracking area code", cell.tac, tacs, _LEAST_TAC_DISTANCE),
            ("eNodeB identity", cell.cell_id >> _SECTOR_BITS, sites, _LEAST_SITE_DISTANCE),
        ):
            if _is_far(code, others, least):
                span = str(min(others)) + f" to {max(others)}" * (max(others) > min(others))
                pattern = f"the operator's {len(others)} other cells have {span}"
                yield "odd_cell", f"Its {name} is {code}, and {pattern}. Borders and temporary cells do this too.", cell


def _paging(timed: Sequence[Timed]) -> _Observations:
    paged = {item.cell for item in timed if item.timing.paging_t is not None}
    started = {item.cell for item in timed if item.saw_start}
    for cell in dict.fromkeys(item.cell for item in timed if item.cell not in paged):
        if cell in started:
            yield "no_paging", "It began with no paging flag that we heard, so idle handsets may not notice it.", cell
        else:
            yield (
                "no_paging",
                "No paging flag was heard, but it was on the air already and paging may have ended.",
                cell,
            )


def _identifier(message_id: int, carriers: Collection[Cell]) -> _Observations:
    if any(message_id in assigned for assigned in _ASSIGNED):
        return
    if message_id in _WARNING_IDENTIFIERS:
        message = f"Identifier {message_id} is reserved for future warnings (TS 23.041 9.4.1.2.2)."
    else:
        message = f"Identifier {message_id} is outside the range of public warnings, as some national channels are."
    yield from (("reserved_identifier", message, cell) for cell in carriers)


def _page_fault(data: bytes) -> str | None:
    try:
        pages = split_pages(data)
    except CbsError as error:
        return str(error)
    if len(pages) > MAX_PAGES:
        return f"it has {len(pages)} pages, and {MAX_PAGES} are allowed"
    if not all(pages):
        return f"page {pages.index(b'') + 1} states a length of 0"
    extra = len(data) - 1 - len(pages) * (PAGE_OCTETS + 1)
    return f"{extra} octets follow the last page" if extra else None


def _content(item: Heard) -> _Observations:
    warning, cell = item.warning, item.cell
    has_pages = warning.sib != 10 and warning.message_id != TRIGGER_ID and (warning.data or warning.text is None)
    if fault := has_pages and _page_fault(warning.data):
        yield "bad_pages", f"Its pages are not well formed: {fault}.", cell
    elif warning.error:
        yield "unreadable", f"Its body cannot be read: {warning.error}.", cell
    if warning.area_error:
        yield "bad_area", f"Its area cannot be read, so handsets present it everywhere: {warning.area_error}.", cell
    if warning.off_schedule:
        yield "off_schedule", "It came outside the window that SIB1 gives for it, where handsets may not look.", cell


def _incomplete(heard: Sequence[Heard], timed: Sequence[Timed], carriers: Collection[Cell]) -> _Observations:
    whole = completed_on(heard, timed)
    for cell in carriers:
        if cell not in whole:
            lists = [set(item.timing.missing_segments) for item in timed if item.cell == cell]
            missing = ", ".join(map(str, sorted(set.intersection(*lists)))) if lists else ""
            which = f" (missing: {missing})" if missing else ""
            yield "incomplete", f"Its segments never completed{which}. Weak or brief reception does this too.", cell


def completed_on(heard: Sequence[Heard], timed: Sequence[Timed]) -> set[Cell]:
    return {item.cell for item in heard} | {item.cell for item in timed if item.timing.complete_t is not None}
