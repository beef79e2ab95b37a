"""The two formats of downlink control information that schedule broadcasts (TS 36.212 5.3.3.1.3 and 5.3.3.1.4).

A payload is an integer whose most significant bit is sent first.
"""

from functools import cache, lru_cache
from typing import NamedTuple

from sdr_pws.phy.allocation import GAPS, Allocation, decode_riv, encode_riv, virtual_blocks
from sdr_pws.phy.cell import Cell

FORMATS = ("1A", "1C")
# fmt: off
# TS 36.213 table 7.1.7.2.1-1, the columns for 2 and 3 blocks, and table 7.1.7.2.3-1.
BLOCK_BITS_1A = (
    (32, 56, 72, 104, 120, 144, 176, 224, 256, 296, 328, 376, 440, 488, 552, 600, 632, 696, 776, 840, 904, 1000,
     1064, 1128, 1192, 1256, 1480),
    (56, 88, 144, 176, 208, 224, 256, 328, 392, 456, 504, 584, 680, 744, 840, 904, 968, 1064, 1160, 1288, 1384,
     1480, 1608, 1736, 1800, 1864, 2216),
)
BLOCK_BITS_1C = (
    40, 56, 72, 120, 136, 144, 176, 208, 224, 256, 280, 296, 328, 336, 392, 488, 552, 600, 632, 696, 776, 840,
    904, 1000, 1064, 1128, 1224, 1288, 1384, 1480, 1608, 1736,
)
# fmt: on
_AMBIGUOUS_SIZES = (12, 14, 16, 20, 24, 26, 32, 40, 44, 56)


class Grant(NamedTuple):
    """Where a transport block is, and its size. Format 1C gives no redundancy version: TS 36.321 5.3.1 does."""

    allocation: Allocation
    block_bits: int
    redundancy_version: int | None


def implied_redundancy_version(k: int) -> int:
    """TS 36.321 5.3.1, where k is SFN / 2 for SIB1, and otherwise the subframe's place in its SI window."""
    return (0, 2, 3, 1)[k % 4]


def step_1c(cell: Cell) -> int:
    """TS 36.213 table 7.1.6.3-1."""
    return 2 if cell.prb < 50 else 4


def _riv_bits(width: int) -> int:
    return (width * (width + 1) // 2 - 1).bit_length()


@cache
def _layout(prb: int, tdd: bool, dci_format: str) -> tuple[tuple[str, int], ...]:
    if dci_format == "1C":
        width = virtual_blocks(prb, 1) // step_1c(Cell(0, prb))
        return ("gap", len(GAPS[prb]) - 1), ("riv", _riv_bits(width)), ("size", 5)
    # Format 0 is never longer when the uplink is no wider than the downlink, so it forces no padding.
    fields = (
        ("is_1a", 1),
        ("distributed", 1),
        ("riv", _riv_bits(prb)),
        ("size", 5),
        ("harq", 4 if tdd else 3),
        ("gap", 1),  # the new data indicator
        ("rv", 2),
        ("tpc", 1),
        ("column", 1),  # the power command's low bit
        ("dai", 2 if tdd else 0),
    )
    return (*fields, ("padding", int(sum(width for _, width in fields) in _AMBIGUOUS_SIZES)))


def payload_bits(cell: Cell, dci_format: str) -> int:
    return sum(width for _, width in _layout(cell.prb, cell.tdd, dci_format))


def join_fields(cell: Cell, dci_format: str, **values: int) -> int:
    """The payload with these fields, and zero in all others."""
    payload = 0
    for name, width in _layout(cell.prb, cell.tdd, dci_format):
        payload = payload << width | values.get(name, 0)
    return payload


def _split_fields(cell: Cell, dci_format: str, payload: int) -> dict[str, int]:
    values = {}
    for name, width in reversed(_layout(cell.prb, cell.tdd, dci_format)):
        payload, values[name] = divmod(payload, 1 << width)
    return values


def allocation_fields(cell: Cell, dci_format: str, allocation: Allocation) -> dict[str, int]:
    start, length, gap = allocation
    if dci_format == "1A":
        return {"is_1a": 1, "distributed": gap > 0, "gap": gap == 2, "riv": encode_riv(start, length, cell.prb)}
    step = step_1c(cell)
    if gap == 0 or start % step or length % step:
        raise ValueError(f"format 1C allocates distributed blocks in steps of {step}")
    return {"gap": gap == 2, "riv": encode_riv(start // step, length // step, virtual_blocks(cell.prb, gap) // step)}


def pack(cell: Cell, dci_format: str, grant: Grant) -> int:
    """The payload for SI-RNTI or P-RNTI. Raises ValueError for a grant that the format cannot express."""
    fields = allocation_fields(cell, dci_format, grant.allocation)
    if dci_format == "1C":
        return join_fields(cell, "1C", size=BLOCK_BITS_1C.index(grant.block_bits), **fields)
    column = int(grant.block_bits not in BLOCK_BITS_1A[0])
    size = BLOCK_BITS_1A[column].index(grant.block_bits)
    return join_fields(cell, "1A", size=size, column=column, rv=grant.redundancy_version or 0, **fields)


@lru_cache(maxsize=1024)
def unpack(cell: Cell, dci_format: str, payload: int) -> Grant | None:
    """The grant in a payload for SI-RNTI or P-RNTI, or None if it makes no sense. Reserved bits are ignored."""
    fields = _split_fields(cell, dci_format, payload)
    gap = 2 if fields["gap"] and len(GAPS[cell.prb]) == 2 else 1
    if dci_format == "1C":
        step = step_1c(cell)
        span = decode_riv(fields["riv"], virtual_blocks(cell.prb, gap) // step)
        return span and Grant(Allocation(span[0] * step, span[1] * step, gap), BLOCK_BITS_1C[fields["size"]], None)
    gap *= fields["distributed"]
    span, sizes = decode_riv(fields["riv"], cell.prb), BLOCK_BITS_1A[fields["column"]]
    if not fields["is_1a"] or span is None or sum(span) > virtual_blocks(cell.prb, gap) or fields["size"] >= len(sizes):
        return None
    return Grant(Allocation(*span, gap), sizes[fields["size"]], fields["rv"])
