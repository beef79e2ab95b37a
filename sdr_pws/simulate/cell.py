"""The description of a simulated cell. Times are in seconds from the scene's first sample."""

import math
import re
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.errors import InputError
from sdr_pws.phy.allocation import GAPS
from sdr_pws.phy.cell import BANDWIDTHS_PRB, Cell
from sdr_pws.phy.dci import FORMATS
from sdr_pws.rrc.messages import MbsfnPattern
from sdr_pws.simulate.channel import parse_channel

SI_WINDOWS_MS = (1, 2, 5, 10, 15, 20, 40)
SI_PERIODS_FRAMES = (8, 16, 32, 64, 128, 256, 512)
EXTRA_SIBS = (4, 5, 6, 7, 8, 9)


def check_choice(name: str, value: Any, allowed: Container[Any]) -> None:
    if value not in allowed:
        shown = f"{allowed[0]} to {allowed[-1]}" if isinstance(allowed, range) else f"one of {str(allowed)[1:-1]}"
        raise InputError(f"{name} is {value!r:.40}, and must be {shown}")


def check_span(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} is {value:g}, and must be from {low:g} to {high:g}")


@dataclass(frozen=True, kw_only=True)
class Placement:
    """How a message is granted, and where its blocks lie.

    `gap` is 0 for localized blocks, else 1 or 2; format 1C is always distributed. `start` is the first virtual block,
    moved down as far as it must be to fit: None is the middle, and of a sequence each transmission picks one.
    `length` is in blocks, and None gives a code rate near 1/3. `cce` asks for the nearest PDCCH candidate.
    `reserved_bits` sets the bits of format 1A that a receiver must ignore.
    """

    dci_format: str = "1A"
    level: int = 4
    cce: int = 0
    gap: int = 0
    start: int | Sequence[int] | None = None
    length: int | None = None
    reserved_bits: bool = False

    def __post_init__(self) -> None:
        check_choice("the DCI format", self.dci_format, FORMATS)
        check_choice("the aggregation level", self.level, (4, 8))
        if self.length is not None:
            check_choice("an allocation's length", self.length, range(1, 101))


@dataclass(frozen=True)
class Broadcast:
    """A warning's time on the air. Both ends take effect at SIB1's next 80 ms period; no `start_s` means long ago.

    SIB1 lists its SIB meanwhile, unless `listed` is false. `entry` sends it in the window of that entry of SIB1's list
    (from 0) in place of its own. The segments numbered in `lost_segments` leave their windows empty.
    """

    warning: PublicWarning
    start_s: float | None = None
    stop_s: float = math.inf
    sent: Literal["repeatedly", "once", "never"] = "repeatedly"
    listed: bool = True
    entry: int | None = None
    lost_segments: Sequence[int] = ()

    def __post_init__(self) -> None:
        check_choice("a warning's SIB", self.warning.sib, (10, 11, 12))
        check_choice("sent", self.sent, ("repeatedly", "once", "never"))


@dataclass(frozen=True)
class RawBlock:
    """Octets that replace the message of an entry of SIB1's list, or SIB1 if `entry` is None.

    They are sent in each window (or 80 ms period of SIB1) that begins from `start_s` and before `stop_s`.
    """

    data: bytes
    entry: int | None
    start_s: float = -math.inf
    stop_s: float = math.inf


@dataclass(frozen=True, kw_only=True, eq=False)
class SimulatedCell:
    """A cell, and its path to the radio. docs/simulate.md describes each field. Raises InputError."""

    # The physical layer.
    pci: int = 1
    prb: int = 6
    ports: int = 1
    extended_cp: bool = False
    phich_extended: bool = False
    phich_resource: int = 0
    tdd_config: int | None = None
    special_config: int = 7
    mbsfn: Sequence[MbsfnPattern] = ()
    cfi: Sequence[int] = (2,)
    load: float = 0.5

    # System information.
    plmns: Sequence[str] = ("001-01",)
    tac: int = 1
    cell_id: int = 257
    value_tag: int = 0
    si_window_ms: int = 20
    si_period_frames: int | None = None
    warning_period_frames: int | None = None
    extra_messages: int = 0
    copies_at: Sequence[int] | None = None
    placement: Placement = Placement()
    warning_placement: Placement | None = None

    # Warnings and paging.
    warnings: Sequence[Broadcast | PublicWarning] = ()
    segment_octets: int | None = None
    one_message: bool = False
    raw_blocks: Sequence[RawBlock] = ()
    paging: bool = True
    paged_m_tmsi: int | None = None

    # The path to the radio.
    frequency_hz: float | None = None
    gain_db: float | Callable[[float], float] = 0.0
    channel: str = "static"
    start_sfn: int = 0
    start_ms: float = 7.3
    on_s: float = -math.inf
    off_s: float = math.inf

    def __post_init__(self) -> None:
        check_choice("the PCI", self.pci, range(504))
        check_choice("the number of resource blocks", self.prb, BANDWIDTHS_PRB)
        check_choice("the number of ports", self.ports, (1, 2, 4))
        check_choice("the PHICH resource", self.phich_resource, range(4))
        if self.tdd_config is not None:
            check_choice("the TDD configuration", self.tdd_config, range(7))
            check_choice("the special subframe configuration", self.special_config, range(7 if self.extended_cp else 9))
        for cfi in self.cfi or [0]:
            check_choice("a CFI", cfi, (1, 2, 3))
        check_span("the load", self.load, 0, 1)
        for plmn in self.plmns or [""]:
            if not re.fullmatch(r"\d{3}-\d{2,3}", plmn, re.ASCII):
                raise InputError(f"{plmn!r:.40} is not a network's code; write it like 001-01")
        check_choice("the SI window's length", self.si_window_ms, SI_WINDOWS_MS)
        for period in (self.si_period_frames, self.warning_period_frames):
            check_choice("an SI period", period or SI_PERIODS_FRAMES[0], SI_PERIODS_FRAMES)
        check_choice("the number of extra SI messages", self.extra_messages, range(len(EXTRA_SIBS) + 1))
        for offset in self.copies_at or ():
            check_choice("a copy's place in its window", offset, range(self.si_window_ms))
        for placement in (self.placement, self.warning_placement or self.placement):
            check_choice(f"the gap at {self.prb} resource blocks", placement.gap, range(len(GAPS[self.prb]) + 1))
        check_span("the carrier frequency", self.carrier_hz, 1e6, 1e11)
        parse_channel(self.channel)
        check_choice("the first SFN", self.start_sfn, range(1024))
        check_span("the start within the first frame", self.start_ms, 0, 10)

    @cached_property
    def phy(self) -> Cell:
        tdd = self.tdd_config is not None
        return Cell(self.pci, self.prb, self.ports, tdd, self.extended_cp, self.phich_extended, self.phich_resource)

    @cached_property
    def broadcasts(self) -> tuple[Broadcast, ...]:
        return tuple(item if isinstance(item, Broadcast) else Broadcast(item) for item in self.warnings)

    @property
    def carrier_hz(self) -> float:
        if self.frequency_hz is not None:
            return self.frequency_hz
        return 2595e6 if self.tdd_config is not None else 739e6 if self.prb <= 50 else 2145e6

    def subframe_at(self, t: float) -> float:
        """The subframe index (10 * SFN + subframe, unwrapped) at a time, with its fraction."""
        return 10 * self.start_sfn + self.start_ms + 1000 * t

    def time_of(self, subframe_index: int) -> float:
        return (subframe_index - self.subframe_at(0)) / 1000

    def gain_db_at(self, t: float) -> float:
        return self.gain_db(t) if callable(self.gain_db) else self.gain_db
