"""PCFICH, and PDCCH's common search space (TS 36.211 6.7 and 6.8, TS 36.212 5.3.3 and 5.3.4, TS 36.213 9.1.1)."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from sdr_pws.arrays import Bits, Complexes, Floats, Indices
from sdr_pws.fec import convolutional, ratematch
from sdr_pws.fec.crc import attach_crc16, crc16
from sdr_pws.fec.evidence import evidence_bits
from sdr_pws.jit import kernel
from sdr_pws.phy import dci
from sdr_pws.phy.cell import Cell, Subframe
from sdr_pws.phy.control_region import CCE_ELEMENTS, pcfich_elements, pdcch_elements
from sdr_pws.phy.diversity import Observation, soft_bits
from sdr_pws.phy.sequences import gold, qpsk, scrambling_signs

CCE_BITS = 2 * CCE_ELEMENTS
COMMON_CCES = 16
# Table 5.3.4-1, for CFI 1 to 3.
_CFI_CODEWORDS = np.array([np.resize(pattern, 32) for pattern in ([0, 1, 1], [1, 0, 1], [1, 1, 0])], np.uint8)
_CFI_HALF_SIGNS = 0.5 - _CFI_CODEWORDS.astype(np.float32)
# A 16-bit CRC alone passes noise several times a minute. This much evidence beyond the payload's length is asked too.
_MARGIN_BITS = 12


class Candidate(NamedTuple):
    """A place in the common search space: `level` control channel elements from number `cce`."""

    cce: int
    level: int

    @property
    def bits(self) -> slice:
        return slice(self.cce * CCE_BITS, (self.cce + self.level) * CCE_BITS)


class Dci(NamedTuple):
    """Control information as it was sent."""

    dci_format: str
    payload: int
    candidate: Candidate


# Table 9.1.1-1.
CANDIDATES = (Candidate(0, 8), Candidate(8, 8), Candidate(0, 4), Candidate(4, 4), Candidate(8, 4), Candidate(12, 4))


def candidates(cce_count: int) -> list[Candidate]:
    return [candidate for candidate in CANDIDATES if sum(candidate) <= cce_count]


def _pcfich_seed(cell: Cell, subframe: Subframe) -> int:
    return (subframe.number + 1) * (2 * cell.pci + 1) * 2**9 + cell.pci


def _pdcch_seed(cell: Cell, subframe: Subframe) -> int:
    return subframe.number * 2**9 + cell.pci


def scrambling(cell: Cell, subframe: Subframe, length: int) -> Bits:
    """6.8.2: uint8 [length], from the first bit of control channel element 0."""
    return gold(_pdcch_seed(cell, subframe), length)


def modulate_cfi(cell: Cell, subframe: Subframe, cfi: int) -> Complexes:
    """complex64 [16], before precoding."""
    return qpsk(_CFI_CODEWORDS[cfi - 1] ^ gold(_pcfich_seed(cell, subframe), 32))


def cfi_log_likelihoods(observation: Observation, cell: Cell, subframe: Subframe) -> list[float]:
    """The natural logarithm of the likelihood of CFI 1, 2 and 3, less a constant."""
    soft = soft_bits(*observation, pcfich_elements(cell), scrambling_signs(_pcfich_seed(cell, subframe), 32))
    return _CFI_HALF_SIGNS.dot(soft).tolist()


def coded_bits(cell: Cell, dci_format: str, payload: int, rnti: int) -> Bits:
    """uint8 [3 * (payload and CRC)], before rate matching."""
    size = dci.payload_bits(cell, dci_format)
    return convolutional.encode(attach_crc16(payload, size, rnti), size + 16)


def modulate(cell: Cell, subframe: Subframe, rnti: int, message: Dci) -> Complexes:
    """complex64 [36 * level]: the symbols of the message's control channel elements, before precoding."""
    coded, place = coded_bits(cell, message.dci_format, message.payload, rnti), message.candidate.bits
    sent = ratematch.match(coded, ratematch.convolutional_order(len(coded) // 3), place.stop - place.start)
    return qpsk(sent ^ scrambling(cell, subframe, place.stop)[place])


@lru_cache(maxsize=1024)
def common_elements(cell: Cell, subframe: Subframe, cfi: int) -> Indices:
    return pdcch_elements(cell, subframe, cfi)[: COMMON_CCES * CCE_ELEMENTS]


def received_bits(observation: Observation, cell: Cell, subframe: Subframe, cfi: int) -> Floats:
    """float32 [72 * elements]: the descrambled soft bits of the common search space."""
    signs = scrambling_signs(_pdcch_seed(cell, subframe), COMMON_CCES * CCE_BITS)
    return soft_bits(*observation, common_elements(cell, subframe, cfi), signs)


@lru_cache(maxsize=256)
def matching_order(cell: Cell, dci_format: str) -> Indices:
    return ratematch.convolutional_order(dci.payload_bits(cell, dci_format) + 16)


@kernel
def decode_payload(soft: Floats, rnti: int) -> int:
    """The payload in a candidate's soft bits if it is for this RNTI, else -1. Nothing is kept of other RNTIs."""
    bit_count = len(soft) // 3
    word = convolutional.decode(soft)
    if crc16(word >> 16, bit_count - 16) ^ (word & 0xFFFF) != rnti:
        return -1
    if evidence_bits(soft, convolutional.encode(word, bit_count)) < bit_count - 16 + _MARGIN_BITS:
        return -1
    return word >> 16


@kernel
def _decode_any(received: Floats, places: Indices, order_1a: Indices, order_1c: Indices, rnti: int) -> tuple[int, int]:
    """(row, payload) of the first of `places` [row, (first bit, stop, is 1C)] with a payload for the RNTI, or -1."""
    for row in range(len(places)):
        soft = ratematch.unmatch(received[places[row, 0] : places[row, 1]], order_1c if places[row, 2] else order_1a)
        payload = decode_payload(soft, rnti)
        if payload >= 0:
            return row, payload
    return -1, -1


@lru_cache(maxsize=256)
def _search_order(cce_count: int, first: tuple[Candidate, str] | None) -> tuple[list[tuple[Candidate, str]], Indices]:
    places = sorted(product(candidates(cce_count), dci.FORMATS), key=lambda place: place != first)
    rows = [(candidate.bits.start, candidate.bits.stop, dci_format == "1C") for candidate, dci_format in places]
    return places, np.array(rows, np.int32).reshape(-1, 3)


def find_dci(received: Floats, cell: Cell, rnti: int, likeliest: Dci | None = None) -> Dci | None:
    """Search the common space for a grant to this RNTI, first where `likeliest` was."""
    places, rows = _search_order(len(received) // CCE_BITS, likeliest and (likeliest.candidate, likeliest.dci_format))
    while True:
        row, payload = _decode_any(received, rows, matching_order(cell, "1A"), matching_order(cell, "1C"), rnti)
        if row < 0:
            return None
        candidate, dci_format = places[row]
        if dci.unpack(cell, dci_format, payload):
            return Dci(dci_format, payload, candidate)
        places, rows = places[row + 1 :], rows[row + 1 :]
