import binascii
import random

import numpy as np
import pytest

from sdr_pws.fec.crc import attach_crc16, attach_crc24, crc16, crc24

# TS 36.212 5.1.1, as the powers of D.
G24A = (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0)
G16 = (16, 12, 5, 0)


def remainder(polynomial, powers):
    divisor = sum(1 << power for power in powers)
    while polynomial.bit_length() >= divisor.bit_length():
        polynomial ^= divisor << polynomial.bit_length() - divisor.bit_length()
    return polynomial


def test_the_catalogued_check_values():
    assert attach_crc24(b"123456789")[-3:].hex() == "cde703"  # CRC-24/LTE-A
    assert crc16(int.from_bytes(b"1234567"), 56) == binascii.crc_hqx(b"1234567", 0)


@pytest.mark.parametrize("octets", [1, 4, 5, 63, 277])
def test_a_block_with_its_parity_is_a_multiple_of_the_generator(octets):
    rng = random.Random(octets)
    for _ in range(20):
        block = rng.randbytes(octets)
        whole = attach_crc24(block)
        assert whole[:-3] == block
        assert remainder(int.from_bytes(whole), G24A) == 0


def test_a_mask_is_added_to_the_parity_alone():
    rng = random.Random(1)
    for size in range(8, 47):
        payload, mask = rng.getrandbits(size), rng.getrandbits(16)
        word = attach_crc16(payload, size, mask)
        assert word >> 16 == payload
        assert remainder(word, G16) == mask


def test_every_burst_of_up_to_24_bits_is_caught():
    rng = random.Random(2)
    whole = int.from_bytes(attach_crc24(rng.randbytes(37)))
    for _ in range(500):
        damaged = whole ^ rng.randrange(1, 1 << 24) << rng.randrange(297)
        assert crc24(np.frombuffer(bytearray(damaged.to_bytes(40)), np.uint8)) != 0
