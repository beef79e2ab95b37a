"""Which RRC message a cell sends at each moment. It depends on the subframe alone, so a run can start anywhere."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.message import split_warning
from sdr_pws.cbs.warning import Segment
from sdr_pws.errors import InputError
from sdr_pws.rrc.encode import encode_paging, encode_sib1, encode_system_information
from sdr_pws.rrc.messages import PagingFlags, RrcError, Sib1, Sib2, SiEntry, SystemInformation
from sdr_pws.rrc.schedule import SiWindow, window_at
from sdr_pws.simulate.cell import EXTRA_SIBS, SI_PERIODS_FRAMES, Broadcast, SimulatedCell, check_choice
from sdr_pws.sources.bands import bands_at

SIB1_PERIOD = 80
_PAGING_CYCLE_FRAMES = 32
_SEGMENT_OCTETS = {6: 56, 15: 120}
_WIDE_SEGMENT_OCTETS = 190

_sib1_octets = lru_cache(maxsize=256)(encode_sib1)
_si_octets = lru_cache(maxsize=1024)(encode_system_information)
_paging_octets = lru_cache(maxsize=16)(encode_paging)


class Message(NamedTuple):
    """`label` is one of the grid's: sib1, si, warning or paging."""

    label: str
    data: bytes


class _Airing(NamedTuple):
    """A broadcast from subframe `first` to before `end`. Segment 0 is in the first window from `counted_from`."""

    broadcast: Broadcast
    segments: tuple[Segment | None, ...]
    first: float
    end: float
    counted_from: float


def _emptiest_sib(sib: int) -> bytes:
    """An SI message with one SIB of 4 to 9. In unaligned PER, zeros leave out each option and give each least value."""
    return ((sib - 2) << 2).to_bytes(2) + bytes(10)


def _band(cell: SimulatedCell) -> int:
    """A band that has the carrier. SIB1 must name one even if none has."""
    numbers = [band.number for band in bands_at(cell.carrier_hz) if (band.duplex == "tdd") == cell.phy.tdd]
    return min(numbers, default=38 if cell.phy.tdd else 1)


def _turn(airings: Sequence[_Airing], since: float, number: int) -> Segment | None:
    """The segment of window `number`, where these warnings have taken turns from `since`."""
    repeated = [segment for airing in airings if airing.broadcast.sent == "repeatedly" for segment in airing.segments]
    first_lap = [
        segment
        for airing in airings
        if airing.broadcast.sent == "repeatedly" or airing.counted_from == since
        for segment in airing.segments
    ]
    if 0 <= number < len(first_lap):
        return first_lap[number]
    return repeated[(number - len(first_lap)) % len(repeated)] if repeated else None


class Messages:
    """A cell's SIB1, SI messages and paging. Raises InputError for what RRC cannot hold."""

    def __init__(self, cell: SimulatedCell) -> None:
        self._cell = cell
        self.sib2 = Sib2(_PAGING_CYCLE_FRAMES, _PAGING_CYCLE_FRAMES, tuple(cell.mbsfn))
        self._sib1_of_period = lru_cache(maxsize=8)(self._make_sib1)
        self.in_window = lru_cache(maxsize=8)(self._make_si)
        try:
            self._airings = [self._airing(broadcast) for broadcast in cell.broadcasts]
            self._entries = self._all_entries()
            self._band = _band(cell)
            self.sib1_message(0)
            self.paging(0)
            _si_octets(SystemInformation((2, 3), (), self.sib2))
            for segment in filter(None, (segment for airing in self._airings for segment in airing.segments)):
                _si_octets(SystemInformation((), (segment,)))
        except (CbsError, RrcError) as error:
            raise InputError(f"the cell cannot send this: {error}") from None

    def _airing(self, broadcast: Broadcast) -> _Airing:
        cell = self._cell

        def next_period(t: float) -> float:
            return math.ceil(cell.subframe_at(t) / SIB1_PERIOD) * SIB1_PERIOD if math.isfinite(t) else t

        octets = _SEGMENT_OCTETS.get(cell.prb, _WIDE_SEGMENT_OCTETS)
        if cell.one_message:
            octets = max(16, (octets + 12) // len(cell.broadcasts) - 12)
        segments = split_warning(broadcast.warning, cell.segment_octets or octets)
        kept = tuple(None if segment.number in broadcast.lost_segments else segment for segment in segments)
        first = next_period(-math.inf if broadcast.start_s is None else broadcast.start_s)
        counted_from = first if math.isfinite(first) else cell.subframe_at(0)
        return _Airing(broadcast, kept, first, next_period(broadcast.stop_s), counted_from)

    def _all_entries(self) -> tuple[SiEntry, ...]:
        """SIB1's list as it would be with every warning on the air."""
        cell = self._cell
        sibs = sorted({broadcast.warning.sib for broadcast in cell.broadcasts if broadcast.listed})
        warnings = [tuple(sibs)] if sibs and cell.one_message else [(sib,) for sib in sibs]
        others = [(2, 3), *((sib,) for sib in EXTRA_SIBS[: cell.extra_messages])]
        count = len(others) + len(warnings)
        shortest = next(period for period in SI_PERIODS_FRAMES if count * cell.si_window_ms <= 10 * period)
        periods = (cell.si_period_frames or max(16, shortest), cell.warning_period_frames or shortest)
        if min(periods) < shortest:
            raise InputError(f"{count} SI windows of {cell.si_window_ms} ms need periods of {shortest} frames or more")
        for broadcast in cell.broadcasts:
            check_choice("a warning's entry in SIB1", broadcast.entry or 0, range(count))
        return tuple(
            SiEntry(sibs, period) for group, period in zip((others, warnings), periods, strict=True) for sibs in group
        )

    def lap_s(self) -> float:
        """How long every segment of every warning takes to be sent once, if all are on the air."""
        laps_s = [0.0]
        for entry in self._entries:
            counts = [len(airing.segments) for airing in self._airings if airing.broadcast.warning.sib in entry.sibs]
            windows = max(counts, default=0) if self._cell.one_message else sum(counts)
            laps_s.append(windows * entry.period_frames / 100)
        return max(laps_s)

    def _on_air(self, index: int) -> list[_Airing]:
        return [airing for airing in self._airings if airing.first <= index < airing.end]

    def _make_sib1(self, period: int) -> Sib1:
        cell = self._cell
        listed = {
            airing.broadcast.warning.sib for airing in self._on_air(period * SIB1_PERIOD) if airing.broadcast.listed
        }
        schedule = tuple(
            SiEntry(sibs, entry.period_frames)
            for entry in self._entries
            if (sibs := tuple(sib for sib in entry.sibs if sib in listed or not entry.warning_sibs))
        )
        tdd = (cell.tdd_config, cell.special_config) if cell.phy.tdd else (None, None)
        identity = (tuple(cell.plmns), cell.tac, cell.cell_id)
        return Sib1(*identity, self._band, cell.value_tag, cell.si_window_ms, schedule, *tdd)

    def _raw(self, entry: int | None, index: int) -> bytes | None:
        t = self._cell.time_of(index)
        blocks = self._cell.raw_blocks
        return next((raw.data for raw in blocks if raw.entry == entry and raw.start_s <= t < raw.stop_s), None)

    def sib1(self, index: int) -> Sib1:
        return self._sib1_of_period(index // SIB1_PERIOD)

    def sib1_message(self, index: int) -> Message:
        raw = self._raw(None, index - index % SIB1_PERIOD)
        return Message("sib1", _sib1_octets(self.sib1(index)) if raw is None else raw)

    def window(self, index: int) -> SiWindow | None:
        """The window that holds this subframe, if SIB1 already gave it when it began."""
        window = window_at(self.sib1(index), index)
        return window if window and window == window_at(self.sib1(window.start), window.start) else None

    def _segments(self, window: SiWindow, entry: SiEntry) -> tuple[Segment, ...]:
        """One segment of each warning if they share a message, or else one of the warning whose turn it is."""
        airings = [
            airing
            for airing in self._airings
            if airing.broadcast.sent != "never"
            and (
                airing.broadcast.warning.sib in entry.sibs
                if airing.broadcast.entry is None
                else airing.broadcast.entry == window.entry
            )
        ]
        segments = []
        for sharing in [[airing] for airing in airings] if self._cell.one_message else [airings]:
            on_air = [airing for airing in sharing if airing.first <= window.start < airing.end]
            if on_air:
                ended = [airing.end for airing in sharing if airing.end <= window.start]
                since = max([*ended, *(airing.counted_from for airing in on_air)])
                segments.append(_turn(on_air, since, int((window.start - since) // (10 * entry.period_frames))))
        return tuple(filter(None, segments))

    def _make_si(self, window: SiWindow) -> Message | None:
        entry = self.sib1(window.start).schedule[window.entry]
        segments = self._segments(window, entry)
        label = "warning" if segments or entry.warning_sibs else "si"
        if (raw := self._raw(window.entry, window.start)) is not None:
            return Message(label, raw)
        if window.entry == 0:
            return Message(label, _si_octets(SystemInformation(entry.sibs, segments, self.sib2)))
        if segments:
            return Message(label, _si_octets(SystemInformation((), segments)))
        return None if entry.warning_sibs else Message(label, _emptiest_sib(entry.sibs[0]))

    def paging(self, index: int) -> Message | None:
        """What a paging occasion in this subframe would carry. The flags stay up as long as a warning is sent."""
        cell = self._cell
        sibs = {airing.broadcast.warning.sib for airing in self._on_air(index) if airing.broadcast.sent != "never"}
        flags = PagingFlags(etws=bool(sibs - {12}), cmas=12 in sibs) if cell.paging else PagingFlags()
        if flags == PagingFlags() and cell.paged_m_tmsi is None:
            return None
        return Message("paging", _paging_octets(flags, cell.paged_m_tmsi))
