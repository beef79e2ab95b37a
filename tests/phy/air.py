"""Observations of a grid through a channel that the receiver knows exactly."""

import numpy as np

from sdr_pws.phy.diversity import BIN_SUBCARRIERS, Observation, precode


def placed(cell, elements, symbols):
    grid = np.zeros((cell.ports, cell.symbols, cell.subcarriers), np.complex64)
    grid[:, elements[:, 0], elements[:, 1]] = precode(symbols, cell.ports)
    return grid


def observe(sent, snr_db=30, seed=0):
    """Each port of `sent` [port, symbol, subcarrier] gets a phase of its own."""
    rng = np.random.default_rng(seed)
    ports, symbols, subcarriers = sent.shape
    gains = np.exp(2j * np.pi * rng.random((ports, 1, 1)))
    noise = rng.standard_normal((symbols, 2 * subcarriers)).view(complex) * np.sqrt(0.5 * 10 ** (-snr_db / 10))
    return Observation(
        ((gains * sent).sum(axis=0) + noise).astype(np.complex64),
        (gains * np.ones((symbols, subcarriers // BIN_SUBCARRIERS))).astype(np.complex64),
        np.full(subcarriers // 12, 10 ** (snr_db / 10), np.float32),
    )
