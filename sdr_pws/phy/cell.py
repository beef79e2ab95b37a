"""A cell's numerology and frame structure (TS 36.211 4, 6.2 and 6.12)."""

from fractions import Fraction
from typing import NamedTuple

SUBCARRIER_HZ = 15e3
SUBFRAME_S = 1e-3
SUBFRAMES_PER_SFN_CYCLE = 10240
BANDWIDTHS_PRB = (6, 15, 25, 50, 75, 100)
PHICH_RESOURCES = (Fraction(1, 6), Fraction(1, 2), Fraction(1), Fraction(2))
SI_RNTI = 0xFFFF
P_RNTI = 0xFFFE

# Table 4.2-2: downlink, special and uplink subframes of each TDD configuration.
TDD_PATTERNS = ("DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD")
# Table 6.9-1: the factor m_i on the number of PHICH groups.
_PHICH_FACTORS = ("21---21---", "01--101--1", "00-1000-10", "10---00011", "00--000011", "00-0000010", "11---11--1")
# Table 4.2-1: DwPTS in symbols for each special subframe configuration, with the normal and the extended prefix.
DWPTS_SYMBOLS = ((3, 9, 10, 11, 12, 3, 9, 10, 11, 6, 6), (3, 8, 9, 10, 3, 8, 9, 5))


class Cell(NamedTuple):
    """What synchronisation and the MIB say. `phich_resource` indexes PHICH_RESOURCES."""

    pci: int
    prb: int = 6
    ports: int = 1
    tdd: bool = False
    extended_cp: bool = False
    phich_extended: bool = False
    phich_resource: int = 0

    @property
    def subcarriers(self) -> int:
        return 12 * self.prb

    @property
    def slot_symbols(self) -> int:
        return 6 if self.extended_cp else 7

    @property
    def symbols(self) -> int:
        """OFDM symbols in a subframe."""
        return 12 if self.extended_cp else 14

    @property
    def central(self) -> range:
        """The 72 subcarriers that hold the synchronisation signals and PBCH."""
        return range(6 * self.prb - 36, 6 * self.prb + 36)

    def subcarrier_offset(self, k: int) -> int:
        """Subcarrier k's distance from the carrier, in subcarriers. The one on the carrier is unused."""
        return k - 6 * self.prb + (k >= 6 * self.prb)


class Subframe(NamedTuple):
    """A downlink subframe: its number in the frame, how many of its symbols are downlink, and the PHICH's m_i."""

    number: int
    symbols: int
    phich_factor: int = 1
    mbsfn: bool = False


def downlink_subframe(
    cell: Cell, number: int, tdd_config: int | None = None, special_config: int | None = None
) -> Subframe | None:
    """The shape of subframe `number`, or None if it is uplink. FDD needs neither configuration."""
    if not cell.tdd:
        return Subframe(number, cell.symbols)
    if tdd_config is None or special_config is None:
        raise ValueError("a TDD subframe's shape depends on the cell's TDD configuration")
    kind = TDD_PATTERNS[tdd_config][number]
    if kind == "U":
        return None
    symbols = cell.symbols if kind == "D" else DWPTS_SYMBOLS[cell.extended_cp][special_config]
    return Subframe(number, symbols, int(_PHICH_FACTORS[tdd_config][number]))


def possible_subframes(cell: Cell, number: int) -> tuple[Subframe, ...]:
    """The shapes that a full downlink subframe can have while the TDD configuration is unknown."""
    shapes = {downlink_subframe(cell, number, config, 0) for config in range(len(TDD_PATTERNS))}
    return tuple(sorted(shape for shape in shapes if shape and shape.symbols == cell.symbols))


def sure_subframes(cell: Cell) -> tuple[int, ...]:
    """The subframes that have all their pilots in any configuration: never uplink, special or MBSFN."""
    return (0, 5) if cell.tdd else (0, 4, 5, 9)


def prefix_s(extended_cp: bool) -> float:
    """The cyclic prefix of all but a slot's first symbol (table 6.12-1)."""
    return (512 if extended_cp else 144) / 30.72e6


def symbol_start_s(extended_cp: bool, symbol: int) -> float:
    """When a symbol's body starts, after its prefix, from the start of the subframe. `symbol` may lie outside it."""
    slot, in_slot = divmod(symbol, 6 if extended_cp else 7)
    in_slot_ts = 512 + in_slot * 2560 if extended_cp else 160 + in_slot * 2192
    return (slot * 15360 + in_slot_ts) / 30.72e6


def sync_symbols(tdd: bool, extended_cp: bool) -> tuple[int, int]:
    """The symbols of PSS and SSS, counted from the start of subframe 0 or 5 (6.11.1.2, 6.11.2.2)."""
    slot = 6 if extended_cp else 7
    return (2 * slot + 2, 2 * slot - 1) if tdd else (slot - 1, slot - 2)
