import json
import random

import pytest

from sdr_pws.phy import dci
from sdr_pws.phy.allocation import GAPS, Allocation, physical_blocks, virtual_blocks
from sdr_pws.phy.cell import BANDWIDTHS_PRB, Cell
from sdr_pws.phy.dci import Grant
from tests.support import shared

CELLS = [Cell(0, prb, tdd=tdd) for tdd in (False, True) for prb in BANDWIDTHS_PRB]


def name(cell):
    return f"{cell.prb}-{'tdd' if cell.tdd else 'fdd'}"


def test_payload_sizes():
    assert [dci.payload_bits(cell, "1A") for cell in CELLS] == [21, 22, 25, 27, 27, 28, 23, 25, 27, 29, 30, 31]
    assert [dci.payload_bits(cell, "1C") for cell in CELLS] == [8, 10, 12, 13, 14, 15] * 2


def test_block_sizes_are_the_specifications():
    tables = json.loads(shared("reference/lte-tables.json").read_text())
    assert [list(column) for column in dci.BLOCK_BITS_1A] == [tables["tbs_n_prb_2"], tables["tbs_n_prb_3"]]
    assert list(dci.BLOCK_BITS_1C) == tables["tbs_format_1c"]


def test_implied_redundancy_versions():
    for k in range(40):
        assert dci.implied_redundancy_version(k) == -(-3 * (k % 4) // 2) % 4


# Format 1A: flag, distributed, RIV, MCS, HARQ process, new data, version, power, (TDD) index, (some sizes) padding.
# Format 1C: (from 50 blocks) gap, RIV, size.
@pytest.mark.parametrize(
    ("cell", "dci_format", "bits", "grant"),
    [
        (Cell(0, 6), "1A", "1 0 01011 00011 000 0 10 01 0", Grant(Allocation(0, 6), 176, 2)),
        (Cell(0, 6, tdd=True), "1A", "1 0 01011 00011 1111 1 10 10 11", Grant(Allocation(0, 6), 104, 2)),
        # Below 50 blocks, and for localized blocks, the new data bit is reserved.
        (Cell(0, 25), "1A", "1 1 001001101 11010 000 1 11 01 0", Grant(Allocation(2, 4, 1), 2216, 3)),
        (Cell(0, 50), "1A", "1 0 00010011000 00000 000 1 00 00 0", Grant(Allocation(2, 4), 32, 0)),
        # A broadcast's gap is in the new data bit, and its RIV counts all of the cell's blocks.
        (Cell(0, 50), "1A", "1 1 00010011000 00000 000 1 01 00 0", Grant(Allocation(2, 4, 2), 32, 1)),
        (Cell(0, 50), "1A", "1 1 10011111010 00000 000 0 01 00 0", None),  # blocks 24 to 49, of 46
        (Cell(0, 100, tdd=True), "1A", "1 1 1001100100100 00001 0000 0 00 00 00", Grant(Allocation(0, 50, 1), 56, 0)),
        (Cell(0, 6), "1A", "0 0 01011 00011 000 0 10 01 0", None),  # format 0
        (Cell(0, 6), "1A", "1 0 10101 00011 000 0 10 01 0", None),  # one past the last RIV
        (Cell(0, 6), "1A", "1 0 01011 11011 000 0 10 01 0", None),  # one past the last size
        (Cell(0, 6), "1C", "101 00000", Grant(Allocation(0, 6, 1), 40, None)),
        (Cell(0, 6), "1C", "110 00000", None),
        (Cell(0, 25), "1C", "0011001 11111", Grant(Allocation(2, 6, 1), 1736, None)),
        # The same RIV of 19 counts 11 steps with gap 1 and 9 with gap 2, in a field of 7 bits for both.
        (Cell(0, 50), "1C", "0 0010011 00100", Grant(Allocation(32, 8, 1), 136, None)),
        (Cell(0, 50), "1C", "1 0010011 00100", Grant(Allocation(4, 12, 2), 136, None)),
        (Cell(0, 50), "1C", "1 0101101 00100", None),
        (Cell(0, 75), "1C", "1 00011111 00001", Grant(Allocation(0, 64, 2), 56, None)),
        (Cell(0, 100), "1C", "1 000010111 00001", Grant(Allocation(92, 4, 2), 56, None)),
    ],
)
def test_payloads_written_out_from_the_specification(cell, dci_format, bits, grant):
    bits = bits.replace(" ", "")
    assert len(bits) == dci.payload_bits(cell, dci_format)
    assert dci.unpack(cell, dci_format, int(bits, 2)) == grant


@pytest.mark.parametrize("cell", CELLS, ids=name)
@pytest.mark.parametrize("dci_format", dci.FORMATS)
def test_every_allocation_comes_back(cell, dci_format):
    rng, is_1c = random.Random(cell.prb), dci_format == "1C"
    step = dci.step_1c(cell) if is_1c else 1
    sizes = dci.BLOCK_BITS_1C if is_1c else dci.BLOCK_BITS_1A[0] + dci.BLOCK_BITS_1A[1]
    for gap in range(is_1c, len(GAPS[cell.prb]) + 1):
        count = virtual_blocks(cell.prb, gap)
        for start in range(0, count, step):
            for length in range(step, count - start + 1, step):
                grant = Grant(Allocation(start, length, gap), rng.choice(sizes), None if is_1c else rng.randrange(4))
                assert dci.unpack(cell, dci_format, dci.pack(cell, dci_format, grant)) == grant


@pytest.mark.parametrize("cell", CELLS, ids=name)
@pytest.mark.parametrize("dci_format", dci.FORMATS)
def test_random_payloads_are_refused_or_lie_within_the_cell(cell, dci_format):
    rng, size = random.Random(cell.prb), dci.payload_bits(cell, dci_format)
    grants = [dci.unpack(cell, dci_format, rng.getrandbits(size)) for _ in range(1500)]
    assert 100 < grants.count(None) < 1400
    for grant in filter(None, grants):
        for slot in physical_blocks(cell.prb, grant.allocation):
            assert len(set(slot) & set(range(cell.prb))) == grant.allocation.length > 0
        assert dci.unpack(cell, dci_format, dci.pack(cell, dci_format, grant)) == grant


@pytest.mark.parametrize("allocation", [Allocation(0, 4, 0), Allocation(2, 4, 1), Allocation(0, 6, 2)])
def test_format_1c_cannot_name_every_allocation(allocation):
    with pytest.raises(ValueError, match="steps of 4"):
        dci.pack(Cell(0, 50), "1C", Grant(allocation, 40, None))
