"""Public messages, some from real networks, against the values that other decoders give them."""

import json

import pytest

from sdr_pws.cbs.message import ETWS_TYPES, join_segments
from sdr_pws.cbs.reassembly import Reassembler
from sdr_pws.cbs.serial import SerialNumber
from sdr_pws.cbs.text import coding_of, split_pages
from sdr_pws.cbs.warning import Circle, GeofenceTrigger, Polygon, Segment
from sdr_pws.rrc.decode import decode_bcch, decode_pcch
from sdr_pws.rrc.messages import PagingFlags
from tests.support import shared


@pytest.fixture(scope="module")
def vectors():
    return json.loads(shared("reference/cbs-vectors.json").read_text(encoding="utf-8"))


def warning_of(body, sib=12):
    segment = Segment(
        sib=sib,
        message_id=body["message_identifier"],
        serial_number=body["serial_number"],
        number=0,
        last=True,
        data=bytes.fromhex(body["cb_data"]),
        dcs=body["dcs"],
        area_data=bytes.fromhex(body.get("warning_area", "")),
    )
    return join_segments([segment])


def shape_of(shape):
    if shape["type"] == "circle":
        return Circle(center=tuple(shape["centre"]), radius_m=shape["radius_m"])
    return Polygon(points=tuple(map(tuple, shape["vertices"])))


def test_bodies(vectors):
    assert len(vectors["bodies"]) > 25
    for body in vectors["bodies"]:
        warning, expected = warning_of(body), body["expected"]
        assert warning.text == expected.get("text_without_nul", expected["text"]), body["id"]
        stated = expected["language"]
        assert warning.language == (stated if stated and stated.isascii() and stated.isalpha() else None), body["id"]
        assert coding_of(body["dcs"]).alphabet == expected["alphabet"]
        assert len(split_pages(warning.data)) == expected["pages"]
        serial = SerialNumber(expected["scope"], expected["message_code"], expected["update_number"])
        assert (SerialNumber.from_int(body["serial_number"]), int(serial)) == (serial, body["serial_number"])
        area = expected.get("area", {"shapes": [], "max_wait_s": 255})
        assert warning.area == tuple(map(shape_of, area["shapes"]))
        assert warning.wait_time_s == (None if area["max_wait_s"] == 255 else area["max_wait_s"])


def test_trigger(vectors):
    (body,) = vectors["geofence_triggers"]
    references = tuple((r["message_identifier"], r["serial_number"]) for r in body["expected"]["references"])
    assert warning_of(body).trigger == GeofenceTrigger(shared_area=False, references=references)
    assert warning_of(body).text is None


@pytest.mark.parametrize("order", [1, -1])
def test_rrc_messages(vectors, order):
    bodies = {body["id"]: body for body in vectors["bodies"] + vectors["geofence_triggers"]}
    assert len(vectors["rrc_messages"]) > 10
    for vector in vectors["rrc_messages"]:
        blocks, expected = [bytes.fromhex(block) for block in vector["messages"]], vector["expected"]
        if vector["channel"] == "PCCH":
            assert decode_pcch(blocks[0]) == PagingFlags(expected["etws_indication"], expected["cmas_indication"])
            continue
        reassembler = Reassembler()
        *early, warning = [reassembler.add(s, 0) for block in blocks[::order] for s in decode_bcch(block).segments]
        assert not any(early)
        if expected["sib"] == 10:
            assert warning.message_id == expected["message_identifier"]
            assert warning.serial_number == expected["serial_number"]
            assert warning.etws_type == ETWS_TYPES[expected["warning_type"]]
            assert (warning.etws_user_alert, warning.etws_popup) == (expected["user_alert"], expected["popup"])
        else:
            assert warning == warning_of(bodies[expected["reassembles_to"]], expected["sib"]), vector["id"]
