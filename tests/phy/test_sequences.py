"""Against TS 36.211 6.10.1, 6.11 and 7, followed to the letter."""

import numpy as np
import pytest

from sdr_pws.phy.cell import Cell
from sdr_pws.phy.reference import pilot_mask, pilot_shifts, pilot_values
from sdr_pws.phy.sequences import gold, pss, qpsk, scrambling_signs, sss


def specified_gold(c_init, length):
    x1, x2 = [1] + [0] * 30, [c_init >> i & 1 for i in range(31)]
    for n in range(1600 + length):
        x1.append((x1[n + 3] + x1[n]) % 2)
        x2.append((x2[n + 3] + x2[n + 2] + x2[n + 1] + x2[n]) % 2)
    return np.array([(x1[n + 1600] + x2[n + 1600]) % 2 for n in range(length)])


@pytest.mark.parametrize("c_init", [0, 1, 503, 0xFFFF * 2**14 + 9 * 2**9 + 503, 2**31 - 1])
def test_the_pseudo_random_sequence(c_init):
    expected = specified_gold(c_init, 300)
    assert gold(c_init, 300).tolist() == expected.tolist()
    assert scrambling_signs(c_init, 300).tolist() == (1 - 2 * expected).tolist()


def test_qpsk():
    symbols = qpsk(np.array([0, 0, 0, 1, 1, 0, 1, 1], np.uint8))
    np.testing.assert_allclose(symbols * np.sqrt(2), [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], atol=1e-6)


@pytest.mark.parametrize(("sector", "u"), [(0, 25), (1, 29), (2, 34)])
def test_pss(sector, u):
    exponents = [n * (n + 1) if n <= 30 else (n + 1) * (n + 2) for n in range(62)]
    np.testing.assert_allclose(pss(sector), np.exp(-1j * np.pi * u * np.array(exponents) / 63), atol=1e-6)


def m_sequence(*taps):
    x = [0, 0, 0, 0, 1]
    while len(x) < 31:
        x.append(sum(x[len(x) - 5 + tap] for tap in taps) % 2)
    return 1 - 2 * np.array(x)


@pytest.mark.parametrize("sector", range(3))
def test_sss(sector):
    # Table 6.11.2.1-1 lists the pairs one apart, then those two apart, and so on.
    pairs = [(m0, m0 + distance) for distance in range(1, 8) for m0 in range(31 - distance)][:168]
    assert (pairs[30], pairs[167]) == ((0, 2), (2, 9))
    s, c, z = m_sequence(2, 0), m_sequence(3, 0), m_sequence(4, 2, 1, 0)
    c0, c1 = np.roll(c, -sector), np.roll(c, -sector - 3)
    for group, (m0, m1) in enumerate(pairs):
        s0, s1, z0, z1 = np.roll(s, -m0), np.roll(s, -m1), np.roll(z, -(m0 % 8)), np.roll(z, -(m1 % 8))
        assert (sss(sector)[group, :, 0::2] == [s0 * c0, s1 * c0]).all()
        assert (sss(sector)[group, :, 1::2] == [s1 * c1 * z0, s0 * c1 * z1]).all()


@pytest.mark.parametrize("cell", [Cell(0, 6), Cell(503, 100), Cell(250, 15, extended_cp=True), Cell(7, 75, 4, True)])
def test_pilots(cell):
    for slot in (0, 1, 10, 19):
        for port in range(4):
            symbols = (0, cell.slot_symbols - 3) if port < 2 else (1,)
            shifts = pilot_shifts(cell)[port].reshape(2, -1)[slot % 2]
            assert tuple(np.flatnonzero(shifts >= 0)) == symbols
            for symbol in symbols:
                v = [3 * (symbol != 0), 3 * (symbol == 0), 3 * (slot % 2), 3 + 3 * (slot % 2)][port]
                assert shifts[symbol] == (v + cell.pci % 6) % 6
                n_cp = 0 if cell.extended_cp else 1
                c = specified_gold(1024 * (7 * (slot + 1) + symbol + 1) * (2 * cell.pci + 1) + 2 * cell.pci + n_cp, 440)
                r = ((1 - 2 * c[0::2]) + 1j * (1 - 2 * c[1::2])) / np.sqrt(2)
                expected = r[np.arange(2 * cell.prb) + 110 - cell.prb]
                np.testing.assert_allclose(pilot_values(cell)[slot * cell.slot_symbols + symbol], expected, atol=1e-6)


@pytest.mark.parametrize("extended_cp", [False, True])
def test_pilots_take_8_16_or_24_elements_of_a_block(extended_cp):
    cell = Cell(5, 25, extended_cp=extended_cp)
    assert [pilot_mask(cell, ports).sum() / 25 for ports in (1, 2, 4)] == [8, 16, 24]
