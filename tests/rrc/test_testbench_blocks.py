"""Every block of the testbench's cells, made by other encoders, against what each cell says it sent."""

import json
import lzma

import pytest

from sdr_pws.cbs.reassembly import Reassembler
from sdr_pws.events.base import plain
from sdr_pws.rrc.decode import decode_bcch, decode_pcch
from sdr_pws.rrc.messages import PagingFlags, Sib1
from sdr_pws.rrc.schedule import is_paging_frame, paging_subframes, window_at
from tests.support import shared

CELLS = [
    "ema-3m-extended",
    "enb-etws-10m",
    "enb-wpas-5m",
    "etws-15m",
    "eu-tdd-20m",
    "quiet-5m",
    "wea-20m-4port",
    "wpas-10m-steady",
    "wpas-10m",
    "wpas-1m4",
    "wpas-5m",
]


def flat(area):
    points = [point for shape in area for point in shape.get("points", [shape.get("center")])]
    return [angle for point in points for angle in point] + [shape.get("radius_m", 0) for shape in area]


@pytest.mark.parametrize("name", CELLS)
def test_every_block(name):
    cell = json.loads(shared(f"testbench/cells/{name}.json").read_text(encoding="utf-8"))
    with lzma.open(shared(f"testbench/cells/{name}.blocks.jsonl.xz")) as lines:
        blocks = [json.loads(line) for line in lines]
    tdd = cell["tdd"] is not None
    sib1 = sib2 = None
    reassembler, warnings = Reassembler(), []
    for block in blocks:
        data, index = bytes.fromhex(block["data"]), 10 * block["sfn"] + block["subframe"]
        if block["what"] == "paging":
            assert decode_pcch(data) == PagingFlags(cmas=True)
            assert is_paging_frame(sib2, block["sfn"])
            assert block["subframe"] in paging_subframes(sib2, tdd)
            continue
        message = decode_bcch(data)
        assert isinstance(message, Sib1) == (block["what"] == "SIB1")
        if isinstance(message, Sib1):
            sib1 = message
            assert (list(sib1.plmns), sib1.tac, sib1.cell_id) == (cell["plmns"], cell["tac"], cell["cell_id"])
            assert (sib1.si_window_ms, sib1.tdd_config) == (cell["window"], cell["tdd"])
            continue
        sib2 = message.sib2 or sib2
        names = [f"SIB{s.sib}:{s.message_id}:{s.serial_number}:{s.number}" for s in message.segments]
        assert (names or ["SIB" + "+".join(map(str, message.sibs))]) == block["what"].split()
        if sib1:
            assert set(message.sibs) <= set(sib1.schedule[window_at(sib1, index).entry].sibs)
        warnings += filter(None, (reassembler.add(segment, index / 1000) for segment in message.segments))

    assert reassembler.partials(11) == []
    got = {(w.sib, w.message_id, w.serial_number): plain(w) for w in warnings}
    assert len(got) == len(warnings) == len(cell["warnings"])
    for sent in cell["warnings"]:
        warning = got[sent["sib"], sent["message_id"], sent["serial_number"]]
        assert (warning["error"], warning["area_error"]) == (None, None)
        assert all(warning[field] == sent.get(field) for field in ("dcs", "text", "language"))
        assert flat(warning["area"]) == pytest.approx(flat(sent.get("area", [])), abs=1e-4)
        if sent["sib"] == 10:
            assert (warning["etws_type"], int(warning["data"], 16)) == (sent["etws_type"], sent["warning_type"])
