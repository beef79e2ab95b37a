import math

import pytest

from sdr_pws.phy.allocation import Allocation, decode_riv, encode_riv, physical_blocks, virtual_blocks

# Blocks, gap: N_gap (TS 36.211 table 6.2.3.2-1), P (TS 36.213 table 7.1.6.1-1) and N_VRB.
DISTRIBUTED = {
    (6, 1): (3, 1, 6),
    (15, 1): (8, 2, 14),
    (25, 1): (12, 2, 24),
    (50, 1): (27, 3, 46),
    (50, 2): (9, 3, 36),
    (75, 1): (32, 4, 64),
    (75, 2): (16, 4, 64),
    (100, 1): (48, 4, 96),
    (100, 2): (16, 4, 96),
}


def test_every_start_and_length_has_its_own_riv_at_every_width():
    for width in range(1, 101):
        spans = {encode_riv(s, n, width): (s, n) for n in range(1, width + 1) for s in range(width - n + 1)}
        assert sorted(spans) == list(range(width * (width + 1) // 2))
        for riv in range(1 << len(spans).bit_length()):
            assert decode_riv(riv, width) == spans.get(riv)


@pytest.mark.parametrize(
    ("start", "length", "width", "riv"),
    [
        (0, 6, 6, 11),
        (2, 4, 6, 20),
        (1, 5, 6, 16),
        (0, 13, 25, 300),
        (0, 14, 25, 324),
        (24, 26, 50, 1274),
        (0, 100, 100, 199),
    ],
)
def test_rivs_worked_out_from_the_formula(start, length, width, riv):
    assert decode_riv(riv, width) == (start, length)


def specified_blocks(prb, gap, n_vrb):
    """The closed form of 6.2.3.2. The product builds the matrix that the same clause describes in words."""
    n_gap, p, count = DISTRIBUTED[prb, gap]
    unit = count if gap == 1 else 2 * n_gap
    rows = math.ceil(unit / (4 * p)) * p
    nulls, n, base = 4 * rows - unit, n_vrb % unit, unit * (n_vrb // unit)
    prime, double_prime = 2 * rows * (n % 2) + n // 2 + base, rows * (n % 4) + n // 4 + base
    if nulls and n >= unit - nulls:
        even = prime - rows if n % 2 == 1 else prime - rows + nulls // 2
    elif nulls and n % 4 >= 2:
        even = double_prime - nulls // 2
    else:
        even = double_prime
    odd = (even + unit // 2) % unit + base
    return tuple((block if block < unit // 2 else block + n_gap - unit // 2,) for block in (even, odd))


@pytest.mark.parametrize(("prb", "gap"), DISTRIBUTED)
def test_distributed_blocks_land_where_the_formula_says(prb, gap):
    count = DISTRIBUTED[prb, gap][2]
    assert virtual_blocks(prb, gap) == count
    for n_vrb in range(count):
        assert physical_blocks(prb, Allocation(n_vrb, 1, gap)) == specified_blocks(prb, gap, n_vrb), n_vrb
    for slot in physical_blocks(prb, Allocation(0, count, gap)):
        assert list(slot) == sorted(set(slot) & set(range(prb)))
        assert len(slot) == count


@pytest.mark.parametrize(("prb", "gap"), DISTRIBUTED)
def test_a_block_hops_by_the_gap(prb, gap):
    n_gap, _, count = DISTRIBUTED[prb, gap]
    for n_vrb in range(count):
        (even,), (odd,) = physical_blocks(prb, Allocation(n_vrb, 1, gap))
        assert abs(even - odd) == n_gap


def test_localized_blocks_stay():
    assert physical_blocks(25, Allocation(22, 3)) == ((22, 23, 24), (22, 23, 24))
