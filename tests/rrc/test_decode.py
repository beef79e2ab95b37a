import logging
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import product

import pytest

from sdr_pws.cbs.warning import Segment
from sdr_pws.rrc import asn1
from sdr_pws.rrc.decode import decode_bcch, decode_pcch
from sdr_pws.rrc.encode import encode_paging, encode_sib1, encode_system_information
from sdr_pws.rrc.messages import MbsfnPattern, PagingFlags, RrcError, Sib1, Sib2, SiEntry, SystemInformation

SIB1 = Sib1(("302-990", "001-01"), 7, 99, 12, 3, 20, (SiEntry((2, 3), 16), SiEntry((5,), 32), SiEntry((12,), 8)))
SIB2 = Sib2(128, 32, (MbsfnPattern(4, 1, "010001"), MbsfnPattern(32, 7, "0110" * 6)))
SIB12 = Segment(sib=12, message_id=4370, serial_number=9, number=0, last=False, data=b"a" * 130, dcs=1, area_data=b"xy")
MIXED = SystemInformation(
    (2, 3, 10, 11, 12, 12),
    (
        Segment(sib=10, message_id=4352, serial_number=1, number=0, last=True, data=b"\x01\x80"),
        Segment(sib=11, message_id=4352, serial_number=1, number=63, last=True, data=b"abc"),
        SIB12,
        replace(SIB12, number=1, last=True, data=b"", dcs=None, area_data=None),
    ),
    SIB2,
)


def edited(block, edit):
    """A BCCH block after `edit` has changed pycrate's value of it."""
    definition = asn1.definitions().BCCH_DL_SCH_Message
    definition.from_uper(block)
    value = definition.get_val()
    edit(value["message"][1][1])
    return definition.to_uper(value)


def sib_list(value):
    return value["criticalExtensions"][1]["sib-TypeAndInfo"]


@pytest.mark.parametrize(
    "sib1",
    [
        SIB1,
        *(replace(SIB1, band=band) for band in (64, 66, 71, 256)),
        *(replace(SIB1, tdd_config=n % 7, special_subframe_config=n) for n in range(9)),
        *(replace(SIB1, si_window_ms=ms) for ms in (1, 2, 5, 10, 15, 40)),
        replace(SIB1, schedule=(SiEntry((2,), 512), SiEntry((3, 24), 8), SiEntry((10,), 8), SiEntry((11, 12), 256))),
    ],
)
def test_sib1(sib1):
    assert decode_bcch(encode_sib1(sib1) + bytes(3)) == sib1


def test_warning_sibs():
    assert replace(SIB1, schedule=(SiEntry((2, 12), 8), SiEntry((10, 13), 8))).warning_sibs == (10, 12)


def test_a_missing_country_code_is_that_of_the_entry_before():
    def drop_mcc(index):
        return lambda value: value["cellAccessRelatedInfo"]["plmn-IdentityList"][index]["plmn-Identity"].pop("mcc")

    block = encode_sib1(replace(SIB1, plmns=("302-990", "310-01", "999-02")))
    assert decode_bcch(edited(block, drop_mcc(2))).plmns == ("302-990", "310-01", "310-02")
    with pytest.raises(RrcError, match="operator code"):
        decode_bcch(edited(block, drop_mcc(0)))


def test_schedule_extensions():
    link = {
        "schedulingInfoList-v12j0": [{}, {"sib-MappingInfo-v12j0": ["sibType24-v1530"]}, {}],
        "schedulingInfoListExt-r12": [{"si-Periodicity-r12": "rf64", "sib-MappingInfo-r12": ["sibType26-v1530"]}],
    }
    for _ in ("v10x0", "v10l0", "v10j0", "v9e0", "v8h0"):
        link = {"nonCriticalExtension": link}
    late = {"lateNonCriticalExtension": ("SystemInformationBlockType1-v8h0-IEs", link)}
    block = edited(encode_sib1(SIB1), lambda value: value.update(nonCriticalExtension=late))
    assert decode_bcch(block).schedule == (SIB1.schedule[0], SiEntry((5, 24), 32), SIB1.schedule[2], SiEntry((26,), 64))


def test_a_broken_extension_costs_only_itself():
    late = {"lateNonCriticalExtension": b"\xff"}
    block = edited(encode_sib1(SIB1), lambda value: value.update(nonCriticalExtension=late))
    assert decode_bcch(block) == decode_bcch(block[:-1]) == SIB1


def test_a_sib_type_of_a_later_release_keeps_its_entry_in_place():
    block = edited(
        encode_sib1(SIB1), lambda value: value["schedulingInfoList"][1].update({"sib-MappingInfo": ["_ext_40"]})
    )
    assert decode_bcch(block).schedule == (SIB1.schedule[0], SiEntry((), 32), SIB1.schedule[2])


def test_every_sib_that_we_read_in_one_message():
    assert decode_bcch(encode_system_information(MIXED)) == MIXED


def test_later_releases_do_not_cost_the_warning_beside_them():
    def add_the_future(value):
        sibs = sib_list(value)
        for _, sib in sibs:
            sib["_ext_50"] = b"\xff\xff"
        sibs[2:2] = [("_ext_60", b"\xff" * 5), ("sib16-v1130", {})]

    assert decode_bcch(edited(encode_system_information(MIXED), add_the_future)) == replace(
        MIXED, sibs=(2, 3, 16, 10, 11, 12, 12)
    )


def test_sib10_with_its_withdrawn_security_field():
    block = edited(encode_system_information(MIXED), lambda value: sib_list(value)[2][1].update(dummy=b"s" * 50))
    assert decode_bcch(block) == MIXED


@pytest.mark.parametrize("block", [b"", bytes(1), bytes(277), b"\x80" + bytes(9), encode_sib1(SIB1)[:9]])
def test_no_message(block):
    with pytest.raises(RrcError):
        decode_bcch(block)


def test_a_warning_that_is_cut_short_is_no_warning():
    block = encode_system_information(SystemInformation((12,), (SIB12,)))
    for length in range(len(block)):
        with pytest.raises(RrcError):
            decode_bcch(block[:length])


@pytest.mark.parametrize("flags", [PagingFlags(*bits) for bits in product([False, True], repeat=3)])
@pytest.mark.parametrize("m_tmsi", [None, 0xC0FFEE42])
def test_paging(flags, m_tmsi):
    assert decode_pcch(encode_paging(flags, m_tmsi)) == flags


@pytest.mark.parametrize("cmas", [False, True])
def test_paging_flags_behind_every_kind_of_record(cmas):
    identities = [
        ("s-TMSI", {"mmec": (255, 8), "m-TMSI": (2**32 - 1, 32)}),
        ("imsi", [9] * 6),
        ("imsi", [7] * 21),
        ("ng-5G-S-TMSI-r15", (2**48 - 1, 48)),
        ("_ext_9", b"\xff" * 3),
    ]
    records = [{"ue-Identity": identity, "cn-Domain": "cs"} for identity in identities * 3]
    records.append(records[0] | {"_ext_2": b"\xff"})
    v920 = {"nonCriticalExtension": {}} | ({"cmas-Indication-r9": "true"} if cmas else {})
    v890 = {"lateNonCriticalExtension": b"\xff", "nonCriticalExtension": v920}
    paging = {"pagingRecordList": records, "nonCriticalExtension": v890}
    block = asn1.definitions().PCCH_Message.to_uper({"message": ("c1", ("paging", paging))})
    assert decode_pcch(block) == PagingFlags(cmas=cmas)


def test_a_paged_identity_reaches_neither_pycrate_nor_an_error():
    block = encode_paging(PagingFlags(cmas=True), 0xC0FFEE42)
    encode_paging(PagingFlags(), 1)
    decode_pcch(block)
    assert str(0xC0FFEE42) not in repr(asn1.definitions().PCCH_Message.get_val())
    with pytest.raises(RrcError) as caught:
        decode_pcch(block[:4])
    assert str(caught.value) == "malformed paging message: the message is cut short"
    assert caught.value.__context__ is None


def test_damaged_and_random_blocks_raise_only_rrc_error_and_say_nothing(caplog, capfd):
    caplog.set_level(logging.DEBUG)
    rng, outcomes = random.Random(4), set()
    good = [encode_sib1(replace(SIB1, band=71)), encode_system_information(MIXED), encode_paging(PagingFlags(), 5)]
    for _ in range(4000):
        block = bytearray(rng.choice([*good, rng.randbytes(rng.randint(1, 277))]))
        for _ in range(rng.randrange(4)):
            block[rng.randrange(len(block))] ^= 1 << rng.randrange(8)
        for decode in (decode_bcch, decode_pcch):
            with suppress(RrcError):
                outcomes.add(decode(block))
    assert {type(outcome) for outcome in outcomes} == {Sib1, SystemInformation, PagingFlags}
    assert decode_bcch(good[1] + b"\0") == MIXED
    assert (caplog.records, *capfd.readouterr()) == ([], "", "")


def test_threads_get_their_own_values():
    cells = [replace(SIB1, tac=n, cell_id=n) for n in range(1500)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(lambda sib1: decode_bcch(encode_sib1(sib1)), cells)) == cells
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("wrong", [{"tac": 1 << 16}, {"si_window_ms": 3}, {"schedule": (SiEntry((99,), 8),)}])
def test_what_rrc_cannot_hold_is_refused(wrong):
    with pytest.raises(RrcError):
        encode_sib1(replace(SIB1, **wrong))
