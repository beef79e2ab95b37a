"""Cyclic redundancy checks (TS 36.212 5.1.1)."""

import numpy as np

from sdr_pws.arrays import Bits
from sdr_pws.jit import kernel

# D^24 + D^23 + D^18 + D^17 + D^14 + D^11 + D^10 + D^7 + D^6 + D^5 + D^4 + D^3 + D + 1
CRC24A = 0x1864CFB
# D^16 + D^12 + D^5 + 1
CRC16 = 0x11021


def _crc24_of_octet(octet: int) -> int:
    register = octet << 16
    for _ in range(8):
        register = (register << 1) ^ (CRC24A if register & 0x800000 else 0)
    return register


_CRC24_TABLE = np.array([_crc24_of_octet(octet) for octet in range(256)], np.int64)


@kernel
def crc24(octets: Bits) -> int:
    """gCRC24A of uint8 octets. It is zero for a block that ends in its own parity."""
    register = 0
    for octet in octets:
        register = ((register << 8) & 0xFFFFFF) ^ _CRC24_TABLE[(register >> 16) ^ octet]
    return register


@kernel
def crc16(payload: int, bit_count: int) -> int:
    """gCRC16 of an integer's lowest `bit_count` bits, most significant first."""
    register = 0
    for position in range(bit_count - 1, -1, -1):
        register = (register << 1) ^ (((payload >> position) & 1) << 16)
        if register & 0x10000:
            register ^= CRC16
    return register


def attach_crc16(payload: int, bit_count: int, mask: int) -> int:
    """The payload followed by its parity, masked by an RNTI (5.3.3.2) or the antenna ports' code (5.3.1.1)."""
    return payload << 16 | crc16(payload, bit_count) ^ mask


def attach_crc24(block: bytes) -> bytes:
    return block + crc24(np.frombuffer(bytearray(block), np.uint8)).to_bytes(3, "big")
