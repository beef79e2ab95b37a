"""Resource allocation type 2 (TS 36.213 7.1.6.3) and virtual resource blocks (TS 36.211 6.2.3)."""

from functools import cache
from typing import NamedTuple

# Table 6.2.3.2-1 for the six bandwidths: N_gap,1 and, from 50 blocks up, N_gap,2.
GAPS = {6: (3,), 15: (8,), 25: (12,), 50: (27, 9), 75: (32, 16), 100: (48, 16)}
# TS 36.213 table 7.1.6.1-1: P.
_GROUP_SIZE = {6: 1, 15: 2, 25: 2, 50: 3, 75: 4, 100: 4}


class Allocation(NamedTuple):
    """Consecutive virtual blocks. `gap` is 0 if they are localized, else 1 or 2 for the gap that distributes them."""

    start: int
    length: int
    gap: int = 0


def encode_riv(start: int, length: int, width: int) -> int:
    if length - 1 <= width // 2:
        return width * (length - 1) + start
    return width * (width - length + 1) + width - 1 - start


def decode_riv(riv: int, width: int) -> tuple[int, int] | None:
    """(start, length), or None for a value that names no allocation."""
    if riv >= width * (width + 1) // 2:
        return None
    quotient, remainder = divmod(riv, width)
    if quotient + remainder < width:
        return remainder, quotient + 1
    return width - 1 - remainder, width - quotient + 1


def virtual_blocks(prb: int, gap: int) -> int:
    """N_VRB."""
    if gap == 0:
        return prb
    size = GAPS[prb][gap - 1]
    return 2 * min(size, prb - size) if gap == 1 else prb // (2 * size) * 2 * size


@cache
def _distributed(prb: int, gap: int) -> tuple[tuple[int, ...], ...]:
    """The physical block of each virtual one, in the even and the odd slot."""
    size, count = GAPS[prb][gap - 1], virtual_blocks(prb, gap)
    unit = count if gap == 1 else 2 * size
    rows = -(-unit // (4 * _GROUP_SIZE[prb])) * _GROUP_SIZE[prb]
    null_rows = (4 * rows - unit) // 2
    # Numbers are written by rows and read by columns; the second and fourth columns end in nulls.
    written = [(column, row) for row in range(rows) for column in range(4) if column % 2 == 0 or row < rows - null_rows]
    read = sorted(written)

    def physical(block: int, slot: int) -> int:
        place = (read.index(written[block % unit]) + slot * unit // 2) % unit + block // unit * unit
        return place if place < unit // 2 else place + size - unit // 2

    return tuple(tuple(physical(block, slot) for block in range(count)) for slot in (0, 1))


def physical_blocks(prb: int, allocation: Allocation) -> tuple[tuple[int, ...], ...]:
    """The physical blocks of the subframe's two slots, each in rising order."""
    start, length, gap = allocation
    if gap == 0:
        return (tuple(range(start, start + length)),) * 2
    return tuple(tuple(sorted(slot[start : start + length])) for slot in _distributed(prb, gap))
