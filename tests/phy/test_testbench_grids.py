"""The physical channels, read from the grids of a transmitter that we did not write."""

import numpy as np
import pytest

from sdr_pws.fec import turbo
from sdr_pws.phy import dci, pbch, pdcch, pdsch
from sdr_pws.phy.allocation import physical_blocks
from sdr_pws.phy.cell import downlink_subframe
from tests.phy.air import observe
from tests.phy.testbench import CELLS, SPECIAL_CONFIG, cell_of, render


@pytest.mark.parametrize("name", [*CELLS, "enb-wpas-5m", "enb-etws-10m"])
def test_every_channel_is_read(name):
    cell, bench = cell_of(name), render()
    for sfn in (0, 1, 514, 1023):
        soft = pbch.codeword_bits(observe(bench.grid(name, sfn, 0)), cell, sfn % 4)
        assert pbch.unpack_mib(cell._replace(prb=6), pbch.decode_mib([soft], cell.ports)) == (cell, sfn - sfn % 4)

    for sent in bench.blocks(name)[::23]:
        observation = observe(bench.grid(name, sent["sfn"], sent["subframe"]))
        subframe = downlink_subframe(cell, sent["subframe"], bench.truth(name)["tdd"], SPECIAL_CONFIG)
        cfi = int(np.argmax(pdcch.cfi_log_likelihoods(observation, cell, subframe))) + 1
        found = pdcch.find_dci(pdcch.received_bits(observation, cell, subframe, cfi), cell, sent["rnti"])
        grant = dci.unpack(cell, found.dci_format, found.payload)
        elements = pdsch.pdsch_elements(cell, subframe, cfi, grant.allocation)
        if name in CELLS:
            assert (cfi, found.dci_format, 2 * len(elements)) == (sent["cfi"], sent["dci"], sent["coded_bits"])
            assert list(map(list, physical_blocks(cell.prb, grant.allocation))) == list(map(sorted, sent["prbs"]))
        version = sent["rv"] if grant.redundancy_version is None else grant.redundancy_version
        soft = pdsch.received_bits(observation, cell, subframe, sent["rnti"], elements)
        assert turbo.decode(pdsch.codeword_bits(soft, grant.block_bits, version)).hex() == sent["data"]
