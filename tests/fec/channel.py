"""Soft bits for the decoders' tests."""

import numpy as np


def sure(bits, size=4.0):
    return (size * (1 - 2.0 * np.asarray(bits))).astype(np.float32)


def noisy(bits, es_n0_db, rng):
    """The exact soft bits of BPSK in white noise."""
    variance = 0.5 * 10 ** (-es_n0_db / 10)
    received = sure(bits, 1) + rng.normal(scale=np.sqrt(variance), size=len(bits))
    return (2 * received / variance).astype(np.float32)


def bits_of(value, count):
    return [value >> shift & 1 for shift in reversed(range(count))]
