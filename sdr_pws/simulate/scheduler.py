"""Which subframes carry a cell's messages, with which grants (TS 36.331 5.2.1.2 and 5.2.3, TS 36.321 5.3.1)."""

import math
import random
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from sdr_pws.errors import InputError
from sdr_pws.phy import dci
from sdr_pws.phy.allocation import GAPS, Allocation, physical_blocks, virtual_blocks
from sdr_pws.phy.cell import P_RNTI, SI_RNTI, Cell, Subframe, downlink_subframe
from sdr_pws.phy.control_region import CCE_ELEMENTS, pdcch_elements, phich_groups, possible_cfis
from sdr_pws.phy.pdcch import Candidate, Dci, candidates
from sdr_pws.phy.pdsch import carries_pdsch
from sdr_pws.rrc.schedule import SiWindow, is_mbsfn, paging_subframes
from sdr_pws.simulate.cell import Placement, SimulatedCell
from sdr_pws.simulate.messages import Message, Messages

_DEFAULT_COPIES = 4
# A resource block has about 220 coded bits, so this many bits of a message in each make a code rate of 1/3.
_BITS_PER_BLOCK = 73
_LEAST_BLOCKS = 4
_BLOCK_BITS = {"1A": sorted({*dci.BLOCK_BITS_1A[0], *dci.BLOCK_BITS_1A[1]}), "1C": list(dci.BLOCK_BITS_1C)}


class Transmission(NamedTuple):
    """A transport block with its grant, and the redundancy version in which it is sent."""

    label: str
    rnti: int
    dci: Dci
    allocation: Allocation
    block: bytes
    redundancy_version: int


class Plan(NamedTuple):
    """All that a downlink subframe broadcasts."""

    subframe: Subframe
    cfi: int
    transmissions: tuple[Transmission, ...]


def _is_sib1(index: int) -> bool:
    return index % 20 == 5


def _padded(message: Message, dci_format: str) -> bytes:
    sizes = _BLOCK_BITS[dci_format]
    if 8 * len(message.data) > sizes[-1]:
        raise InputError(
            f"a message has {len(message.data)} octets, and format {dci_format} grants {sizes[-1] // 8} at most; "
            "use shorter segments"
        )
    return message.data.ljust(next(size for size in sizes if size >= 8 * len(message.data)) // 8, b"\0")


def _allocations(cell: Cell, placement: Placement, block_bits: int, start: int | None) -> list[Allocation]:
    """The allocation asked for, then all others of its length."""
    is_1c = placement.dci_format == "1C"
    gap, step = (placement.gap or 1, dci.step_1c(cell)) if is_1c else (placement.gap, 1)
    width = virtual_blocks(cell.prb, gap) // step
    length = min(width, math.ceil((placement.length or max(_LEAST_BLOCKS, (block_bits + 24) / _BITS_PER_BLOCK)) / step))
    last = width - length
    wanted = last // 2 if start is None else max(0, min(start // step, last))
    return [Allocation(first * step, length * step, gap) for first in (wanted, *range(last + 1))]


def _overlap(prb: int, first: Allocation, second: Allocation) -> bool:
    slots = zip(physical_blocks(prb, first), physical_blocks(prb, second), strict=True)
    return any(set(ours) & set(theirs) for ours, theirs in slots)


def _payload(cell: Cell, placement: Placement, grant: dci.Grant) -> int:
    payload = dci.pack(cell, placement.dci_format, grant)
    if placement.reserved_bits and placement.dci_format == "1A":
        names_gap = grant.allocation.gap and len(GAPS[cell.prb]) == 2
        reserved = {"harq": 15, "dai": 3} if cell.tdd else {"harq": 7}
        payload |= dci.join_fields(cell, "1A", tpc=1, gap=not names_gap, **reserved)
    return payload


class Scheduler:
    """Plans any subframe, by its index alone. Raises InputError for a cell that has no room for its grants."""

    def __init__(self, cell: SimulatedCell) -> None:
        self._cell, self._messages = cell, Messages(cell)
        self._copies = lru_cache(maxsize=8)(self._choose_copies)
        self._paging_subframes = paging_subframes(self._messages.sib2, cell.phy.tdd)
        for subframe in filter(None, map(self._shape, range(10))):
            groups = phich_groups(cell.phy, subframe)
            if len(set(groups)) < len(groups):
                raise InputError("the PHICH does not fit the control region; lower its resource")
        for placement in (cell.placement, cell.warning_placement or cell.placement):
            if not self._cfis_with_room(self._shape(5), placement):
                raise InputError(f"this cell's control region has no room for a grant of level {placement.level}")

    def _shape(self, index: int) -> Subframe | None:
        cell = self._cell
        subframe = downlink_subframe(cell.phy, index % 10, cell.tdd_config, cell.special_config)
        return subframe and subframe._replace(mbsfn=is_mbsfn(self._messages.sib2, cell.phy.tdd, index))

    def _candidates(self, subframe: Subframe, cfi: int, placement: Placement) -> list[Candidate]:
        count = len(pdcch_elements(self._cell.phy, subframe, cfi)) // CCE_ELEMENTS
        fitting = [candidate for candidate in candidates(count) if candidate.level == placement.level]
        return sorted(fitting, key=lambda candidate: abs(candidate.cce - placement.cce))

    def _cfis_with_room(self, subframe: Subframe | None, placement: Placement) -> list[int]:
        if subframe is None or not carries_pdsch(subframe):
            return []
        return [cfi for cfi in possible_cfis(self._cell.phy, subframe) if self._candidates(subframe, cfi, placement)]

    def _placement(self, message: Message) -> Placement:
        return (message.label == "warning" and self._cell.warning_placement) or self._cell.placement

    def _choose_copies(self, window: SiWindow, message: Message) -> list[int]:
        """The places in the window that carry copies. Left to itself, it takes the subframes with the most room."""
        usable = {
            offset: subframe
            for offset in range(window.length)
            if not _is_sib1(window.start + offset)
            and (subframe := self._shape(window.start + offset))
            and self._cfis_with_room(subframe, self._placement(message))
        }
        if self._cell.copies_at is not None:
            return [offset for offset in usable if offset in self._cell.copies_at]
        whole = [offset for offset, subframe in usable.items() if subframe.symbols == self._cell.phy.symbols]
        clear = [offset for offset in whole if usable[offset].number not in (0, 5, *self._paging_subframes)]
        best = clear or whole or list(usable)
        return best[:: math.ceil(len(best) / _DEFAULT_COPIES) or 1]

    def _due(self, index: int) -> list[tuple[Message, int]]:
        """The subframe's messages, the more important first, each with its redundancy version."""
        due = []
        if _is_sib1(index):
            due.append((self._messages.sib1_message(index), dci.implied_redundancy_version(index // 20)))
        elif (window := self._messages.window(index)) and (message := self._messages.in_window(window)):
            offset, copies = index - window.start, self._copies(window, message)
            if offset in copies:
                k = offset if self._placement(message).dci_format == "1C" else copies.index(offset)
                due.append((message, dci.implied_redundancy_version(k)))
        if index % 10 in self._paging_subframes and (message := self._messages.paging(index)):
            due.append((message, 0))
        return due

    def _pick(self, choices: Sequence[int], index: int, purpose: str) -> int:
        return choices[0] if len(choices) == 1 else random.Random(f"{purpose}{self._cell.pci}:{index}").choice(choices)

    def plan(self, index: int) -> Plan | None:
        """None for an uplink subframe. Paging is dropped where system information leaves it no room."""
        cell, subframe = self._cell, self._shape(index)
        if subframe is None:
            return None
        due = self._due(index)
        cfis = due and self._cfis_with_room(subframe, self._placement(due[0][0]))
        wanted = self._pick(cell.cfi, index, "cfi")
        cfi = min(cfis or possible_cfis(cell.phy, subframe), key=lambda cfi: abs(cfi - wanted))
        sent: list[Transmission] = []
        for message, version in due:
            placement = self._placement(message)
            block, start = _padded(message, placement.dci_format), placement.start
            if isinstance(start, Sequence):
                start = self._pick(start, index, message.label)
            places = (
                (candidate, allocation)
                for candidate in self._candidates(subframe, cfi, placement)
                if all(candidate.cce >= sum(t.dci.candidate) or sum(candidate) <= t.dci.candidate.cce for t in sent)
                for allocation in _allocations(cell.phy, placement, 8 * len(block), start)
                if not any(_overlap(cell.prb, allocation, other.allocation) for other in sent)
            )
            if place := next(places, None):
                payload = _payload(cell.phy, placement, dci.Grant(place[1], 8 * len(block), version))
                rnti = P_RNTI if message.label == "paging" else SI_RNTI
                granted = Dci(placement.dci_format, payload, place[0])
                sent.append(Transmission(message.label, rnti, granted, place[1], block, version))
        return Plan(subframe, cfi, tuple(sent))
