"""The fields of a message add up to its bits, and say what the decoders say."""

import json
import lzma

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_pws import InputError
from sdr_pws.cbs.message import join_segments, split_warning
from sdr_pws.cbs.warning import Circle, GeofenceTrigger, Polygon, PublicWarning, Segment
from sdr_pws.inspection import block_fields, mib_fields, warning_fields
from sdr_pws.inspection.copies import message_in
from sdr_pws.rrc.encode import encode_system_information
from sdr_pws.rrc.messages import SystemInformation
from tests.support import shared


def joined(fields):
    bits = ""
    for field in fields:
        assert field.start_bit == len(bits)
        bits += f"{field.value:0{field.bit_count}b}"
    return int(bits, 2).to_bytes(len(bits) // 8)


def named(fields, name):
    return [field for field in fields if field.name == name]


def received(**values):
    return join_segments(split_warning(PublicWarning(**{"message_id": 4370, "serial_number": 0x4123} | values)))


def check_block(block):
    fields, segments = block_fields(block), message_in(block).segments
    assert joined(fields) == block
    assert [field.value for field in named(fields, "message identifier")] == [part.message_id for part in segments]
    texts = [part for part in segments if part.sib != 10]
    assert [bytes.fromhex(field.digits) for field in named(fields, "segment")] == [part.data for part in texts]
    assert [field.value for field in named(fields, "segment number")] == [part.number for part in texts]
    assert [field.meaning == "yes" for field in named(fields, "last segment")] == [part.last for part in texts]
    assert len(named(fields, "addition")) == sum(part.area_data is not None for part in segments)
    assert not any(field.value for field in (*named(fields, "rest of SIB"), *named(fields, "spare")))
    return len(segments)


@pytest.mark.parametrize("name", ["enb-etws-10m", "enb-wpas-5m", "etws-15m", "wea-20m-4port", "wpas-10m"])
def test_the_blocks_of_other_encoders(name):
    with lzma.open(shared(f"testbench/cells/{name}.blocks.jsonl.xz")) as lines:
        blocks = {bytes.fromhex(block["data"]) for block in map(json.loads, lines) if block["what"] != "paging"}
    messages = [block for block in blocks if isinstance(message_in(block), SystemInformation)]
    assert sum(map(check_block, messages)) >= 3


def test_several_sibs_in_one_block():
    ids = {"message_id": 4352, "serial_number": 1, "number": 0, "last": True}
    segments = (
        Segment(sib=10, data=b"\x01\x80", **ids),
        Segment(sib=11, data=bytes(range(130)), dcs=1, **ids),
        Segment(sib=12, data=b"abc", area_data=b"de", **ids),
    )
    assert check_block(encode_system_information(SystemInformation((10, 11, 12), segments))) == 3


@given(st.binary(min_size=1, max_size=60), st.sampled_from([b"", b"\x00\x40", b"\x00\x20", b"\x00\x24"]))
def test_any_block_is_laid_out_or_refused(tail, head):
    if isinstance(message_in(head + tail), SystemInformation):
        assert joined(block_fields(head + tail)) == head + tail
    else:
        with pytest.raises(InputError, match="no SI message"):
            block_fields(head + tail)


def test_the_mib():
    meanings = [field.meaning for field in mib_fields(bytes.fromhex("68fc00"))]
    assert meanings[:4] == ["50 resource blocks", "normal", "1", "252 to 255"]
    with pytest.raises(InputError, match="no MIB"):
        mib_fields(b"\xff\xff\xff")


@pytest.mark.parametrize(("dcs", "language"), [(0x01, None), (0x10, "fr"), (0x11, "fr"), (0x48, None), (0x44, None)])
def test_the_pages_add_up_to_the_text(dcs, language):
    warning = received(text="TEST ONLY. Un été à Québec. " * 8, dcs=dcs, language=language)
    fields = warning_fields(warning)
    assert joined(fields) == bytes.fromhex("11124123") + bytes([dcs]) + warning.data
    count = named(fields, "page count")[0].value
    assert count > 2 and "".join(named(fields, f"page {n + 1}")[0].meaning for n in range(count)) == warning.text
    assert [field.meaning for field in fields[:4]] == ["4370", "network", "18", "3"]


def test_the_area():
    area = Polygon(points=((45.0, -67.5), (45.0, 0.0), (0.0, 0.0))), Circle(center=(-45.0, 90.0), radius_m=500)
    fields = warning_fields(received(text="x", area=area, wait_time_s=20))
    told = [field.meaning for field in fields if field.name in ("area: wait time", "area: point", "area: radius")]
    assert told == ["20 s", "45.0000, -67.5000", "45.0000, 0.0000", "0.0000, 0.0000", "-45.0000, 90.0000", "500 m"]


def test_warnings_without_text():
    primary = warning_fields(received(sib=10, etws_type="tsunami", etws_popup=True))
    assert [field.meaning for field in primary[4:7]] == ["tsunami", "no", "yes"]
    trigger = received(message_id=4400, trigger=GeofenceTrigger(shared_area=False, references=((4371, 16),)))
    assert "(4371, 16)" in warning_fields(trigger)[-1].meaning


@given(st.sampled_from([b"", b"\x01", b"\x02"]), st.binary(max_size=200), st.binary(max_size=30), st.integers(0, 255))
def test_a_damaged_warning_is_laid_out_whole(pages, body, area, dcs):
    ids = {"message_id": 4370, "serial_number": 1, "number": 0, "last": True}
    warning = join_segments([Segment(sib=12, data=pages + body.ljust(170, b"\0"), area_data=area, dcs=dcs, **ids)])
    assert joined(warning_fields(warning))[5:] == warning.data + area
