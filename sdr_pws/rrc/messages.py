"""What we keep of the broadcast RRC messages (TS 36.331 6.2.2, 6.3.1)."""

from dataclasses import dataclass

from sdr_pws.cbs.warning import Segment

WARNING_SIBS = (10, 11, 12)


class RrcError(Exception):
    """A block that is not a readable message. It never quotes the block."""


@dataclass(frozen=True)
class SiEntry:
    """One SI message of SIB1's list. The first entry's `sibs` includes 2, which the air leaves implicit."""

    sibs: tuple[int, ...]
    period_frames: int

    @property
    def warning_sibs(self) -> tuple[int, ...]:
        return tuple(sib for sib in WARNING_SIBS if sib in self.sibs)


@dataclass(frozen=True)
class Sib1:
    """The cell's identity and SI schedule. A PLMN is written `302-990`; the last two fields are None for FDD.

    `special_subframe_config` is the Release 8 value: broadcasts must reach handsets that know no other.
    """

    plmns: tuple[str, ...]
    tac: int
    cell_id: int
    band: int
    value_tag: int
    si_window_ms: int
    schedule: tuple[SiEntry, ...]
    tdd_config: int | None = None
    special_subframe_config: int | None = None

    @property
    def warning_sibs(self) -> tuple[int, ...]:
        """Those of 10, 11 and 12 that are scheduled, in that order."""
        return tuple(sorted({sib for entry in self.schedule for sib in entry.warning_sibs}))


@dataclass(frozen=True)
class MbsfnPattern:
    """MBSFN-SubframeConfig. `bitmap` is the allocation as sent, such as `"110000"`: 6 bits, or 24 for four frames."""

    period_frames: int
    offset_frames: int
    bitmap: str


@dataclass(frozen=True)
class Sib2:
    """The paging cycle T, nB as a count of paging occasions in T (so `oneT` is T), and the MBSFN subframes."""

    paging_cycle_frames: int
    nb: int
    mbsfn: tuple[MbsfnPattern, ...] = ()


@dataclass(frozen=True)
class SystemInformation:
    """An SI message: the number of each SIB in it, in order and with repeats, and what we read of them."""

    sibs: tuple[int, ...]
    segments: tuple[Segment, ...] = ()
    sib2: Sib2 | None = None


@dataclass(frozen=True)
class PagingFlags:
    """All that is kept of a paging message."""

    etws: bool = False
    cmas: bool = False
    modification: bool = False
