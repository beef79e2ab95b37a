"""Our transmitter beside one that we did not write."""

import numpy as np
import pytest

from sdr_pws.phy import dci
from sdr_pws.phy.cell import SI_RNTI, downlink_subframe, symbol_start_s
from sdr_pws.phy.pdcch import Candidate, Dci
from sdr_pws.simulate import LABELS, Scene, SimulatedCell, resource_grid, samples
from sdr_pws.simulate.channel import _TAPS
from sdr_pws.simulate.grid import fill
from sdr_pws.simulate.scheduler import Plan, Transmission
from tests.phy.testbench import CELLS, SPECIAL_CONFIG, TOLERANCE, cell_of, render


def transmission(cell, sent):
    """A block as the testbench records it."""
    fields = {"riv": sent["riv"], "size": sent["mcs"]}
    if sent["dci"] == "1A":
        fields |= {"is_1a": 1, "distributed": sent["distributed"], "rv": sent["rv"], "column": sent["n_prb_1a"] - 2}
    message = Dci(sent["dci"], dci.join_fields(cell, sent["dci"], **fields), Candidate(sent["cce"], sent["level"]))
    allocation = dci.unpack(cell, sent["dci"], message.payload).allocation
    label = "si" if sent["rnti"] == SI_RNTI else "paging"
    return Transmission(label, sent["rnti"], message, allocation, bytes.fromhex(sent["data"]), sent["rv"])


@pytest.mark.parametrize("name", CELLS)
def test_the_same_blocks_give_the_same_grid(name):
    cell, bench, compared = cell_of(name), render(), set()
    blocks = bench.blocks(name)
    places = {(block["sfn"], block["subframe"]) for block in [*blocks[:12], *blocks[::61]]}
    for sfn, number in sorted(places | {(sfn, 0) for sfn in (0, 1, 2, 3, 1023)}):
        theirs = bench.grid(name, sfn, number)
        here = [block for block in blocks if (block["sfn"], block["subframe"]) == (sfn, number)]
        subframe = downlink_subframe(cell, number, bench.truth(name)["tdd"], SPECIAL_CONFIG)
        sent = tuple(transmission(cell, block) for block in here)
        ours = fill(cell, sfn, Plan(subframe, here[0]["cfi"] if here else 3, sent))
        for index in np.unique(ours.labels):
            label, where = LABELS[index], ours.labels == index
            if label == "empty":  # they also fill the control region with other users' grants
                assert not theirs[:, 4:][:, where[4:]].any()
            elif label in ("pss", "sss"):  # they send these from every port, and we from the first
                np.testing.assert_allclose(ours.elements[0, where], theirs[0, where], atol=TOLERANCE)
            elif label != "pcfich" or here:
                np.testing.assert_allclose(ours.elements[:, where], theirs[:, where], atol=TOLERANCE, err_msg=label)
                compared.add(label)
    assert compared >= {"pilot", "pbch", "pcfich", "pdcch", "si"}


def pilot_snr_db(signal, cell, rate_hz):
    """Measured on port 0's pilots in each subframe's first symbol, against the subcarriers beside the cell."""
    size, first = round(rate_hz / 15e3), round(symbol_start_s(False, 0) * rate_hz)
    symbols = signal[: len(signal) // (15 * size) * 15 * size].reshape(-1, 15 * size)[:, first : first + size]
    power = (abs(np.fft.fft(symbols)) ** 2).mean(axis=0)
    noise = power[6 * cell.prb + 20 : -6 * cell.prb - 20].mean()
    pilots = [cell.subcarrier_offset(k) for k in range(cell.pci % 6, cell.subcarriers, 6)]
    return 10 * np.log10(power[pilots].mean() / noise - 1)


@pytest.mark.parametrize(("name", "rate_hz"), [("wpas-1m4", 3.84e6), ("wpas-5m", 7.68e6)])
@pytest.mark.parametrize("snr_db", [0, 10])
def test_an_snr_means_the_same_in_both(name, rate_hz, snr_db):
    cell = cell_of(name)
    case = {"cells": [{"cell": name, "start_ms": 0}], "rate": rate_hz, "seconds": 0.3, "snr_db": snr_db}
    ours = Scene([SimulatedCell(pci=cell.pci, prb=cell.prb, ports=cell.ports, start_ms=0)], 0.3, rate_hz, snr_db=snr_db)
    for blocks in (render().samples(case), samples(ours)):
        assert pilot_snr_db(np.concatenate(list(blocks)), cell, rate_hz) == pytest.approx(snr_db, abs=0.3)


def test_the_fading_profiles_are_the_same():
    for name, (delays_ns, powers_db) in render().PROFILES.items():
        assert _TAPS[name] == dict(zip(delays_ns, powers_db, strict=True))


def test_tdd_is_silent_when_theirs_is():
    cell = SimulatedCell(pci=254, prb=100, ports=2, tdd_config=2, load=1)
    for number in range(10):
        ours, theirs = resource_grid(cell, 0, number).elements, render().grid("eu-tdd-20m", 0, number)
        assert ours.any() == theirs.any()
        assert ours[:, 11].any() == theirs[:, 11].any()
