"""Transport blocks of BCCH-DL-SCH and PCCH to messages (TS 36.331 6.2). Safe from any thread."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar

from sdr_pws.cbs.warning import Segment
from sdr_pws.rrc import asn1
from sdr_pws.rrc.messages import (
    WARNING_SIBS,
    MbsfnPattern,
    PagingFlags,
    RrcError,
    Sib1,
    Sib2,
    SiEntry,
    SystemInformation,
)

Message = TypeVar("Message")


def preload() -> None:
    """Import pycrate's definitions now (about 0.3 s), so that the first block does not wait for them."""
    with asn1.LOCK:
        asn1.definitions()


def decode_bcch(block: bytes) -> Sib1 | SystemInformation:
    """A block sent to the SI-RNTI. Raises RrcError, and nothing else, if it is malformed."""
    return _decode_bcch(bytes(block))


def decode_pcch(block: bytes) -> PagingFlags:
    """The flags of a block sent to the P-RNTI. Raises RrcError, and nothing else, if it is malformed."""
    return _parse(_paging, bytes(block), "paging message")


@lru_cache(maxsize=256)  # A cell repeats the same few blocks.
def _decode_bcch(block: bytes) -> Sib1 | SystemInformation:
    if not any(block):
        # Zeros pass the CRC, and would read as a SIB2, so they are what a decoder makes of nothing at all.
        raise RrcError("the block is all zeros")
    preload()
    with asn1.LOCK:
        return _parse(_bcch, block, "system information message")


def _parse(parser: Callable[[Any], Message], block: bytes, what: str) -> Message:
    bits = asn1.bit_reader(block)
    try:
        return parser(bits)
    except RrcError as error:
        reason = f": {error}"
    except Exception:  # pycrate raises many kinds, and their messages can quote the block.
        reason = ""
    raise RrcError(f"malformed {what}{reason}")


def _bcch(bits: Any) -> Sib1 | SystemInformation:
    if bits.get_uint(1):
        raise RrcError("its class is of a later release")
    return _sib1(bits) if bits.get_uint(1) else _system_information(bits)


def _number(name: str) -> int:
    number = asn1.number_in(name)
    if number is None:
        raise RrcError("a field has a spare value")
    return number


def _sib_numbers(names: Iterable[str]) -> tuple[int, ...]:
    return tuple(number for name in names if (number := asn1.number_in(name)) is not None)


def _plmns(identities: list[dict[str, Any]]) -> tuple[str, ...]:
    """An identity with no MCC has that of the one before it (TS 36.331 6.3.4, PLMN-Identity)."""
    plmns, mcc = [], None
    for identity in (item["plmn-Identity"] for item in identities):
        mcc = identity.get("mcc", mcc)
        if mcc is None or max(mcc + identity["mnc"]) > 9:
            raise RrcError("an operator code is not valid")
        plmns.append("-".join("".join(map(str, digits)) for digits in (mcc, identity["mnc"])))
    return tuple(plmns)


def _late_extensions(bits: Any) -> dict[str, Any]:
    """The fields of SIB1's chain of late extensions (v8h0 to v12j0), flattened; none if it cannot be read."""
    fields: dict[str, Any] = {}
    with suppress(Exception):
        v890 = asn1.definitions().SystemInformationBlockType1_v890_IEs
        _, link = asn1.read_sequence(v890, bits, until="nonCriticalExtension")[0]["lateNonCriticalExtension"]
        while link:
            fields |= link
            link = link.get("nonCriticalExtension")
    return fields


def _schedule(entries: list[dict[str, Any]], late: dict[str, Any]) -> tuple[SiEntry, ...]:
    """schedulingInfoList, with the SIBs that -v12j0 adds to its entries and the entries that Ext-r12 appends."""
    added = dict(enumerate(late.get("schedulingInfoList-v12j0", [])))
    schedule = []
    for index, entry in enumerate(entries):
        names = entry["sib-MappingInfo"] + added.get(index, {}).get("sib-MappingInfo-v12j0", [])
        schedule.append(SiEntry((() if index else (2,)) + _sib_numbers(names), _number(entry["si-Periodicity"])))
    for entry in late.get("schedulingInfoListExt-r12", []):
        schedule.append(SiEntry(_sib_numbers(entry["sib-MappingInfo-r12"]), _number(entry["si-Periodicity-r12"])))
    return tuple(schedule)


def _sib1(bits: Any) -> Sib1:
    sib, _ = asn1.read_sequence(asn1.definitions().SystemInformationBlockType1, bits, until="nonCriticalExtension")
    late = _late_extensions(bits) if "nonCriticalExtension" in sib else {}
    access, tdd = sib["cellAccessRelatedInfo"], sib.get("tdd-Config")
    return Sib1(
        plmns=_plmns(access["plmn-IdentityList"]),
        tac=access["trackingAreaCode"][0],
        cell_id=access["cellIdentity"][0],
        band=late.get("freqBandIndicator-v9e0", sib["freqBandIndicator"]),
        value_tag=sib["systemInfoValueTag"],
        si_window_ms=_number(sib["si-WindowLength"]),
        schedule=_schedule(sib["schedulingInfoList"], late),
        tdd_config=_number(tdd["subframeAssignment"]) if tdd else None,
        special_subframe_config=_number(tdd["specialSubframePatterns"]) if tdd else None,
    )


def _sib2(sib: dict[str, Any]) -> Sib2:
    paging = sib["radioResourceConfigCommon"]["pcch-Config"]
    cycle_frames = _number(paging["defaultPagingCycle"])
    patterns = []
    for config in sib.get("mbsfn-SubframeConfigList", []):
        _, (allocation, length) = config["subframeAllocation"]
        period_frames = _number(config["radioframeAllocationPeriod"])
        patterns.append(MbsfnPattern(period_frames, config["radioframeAllocationOffset"], f"{allocation:0{length}b}"))
    return Sib2(cycle_frames, round(cycle_frames * asn1.NB_FACTORS[paging["nB"]]), tuple(patterns))


def _segment(number: int, sib: dict[str, Any], additions: dict[int, bytes]) -> Segment:
    sib = {name.removesuffix("-r9"): value for name, value in sib.items()}
    area_data = None
    if number == 12 and 0 in additions:
        group = asn1.bit_reader(additions[0])
        area_data = asn1.read_octets(group) if group.get_uint(1) else None
    return Segment(
        sib=number,
        message_id=sib["messageIdentifier"][0],
        serial_number=sib["serialNumber"][0],
        number=sib.get("warningMessageSegmentNumber", 0),
        last=sib.get("warningMessageSegmentType") != "notLastSegment",
        data=sib["warningType" if number == 10 else "warningMessageSegment"],
        dcs=sib["dataCodingScheme"][0] if "dataCodingScheme" in sib else None,
        area_data=area_data,
    )


def _system_information(bits: Any) -> SystemInformation:
    if bits.get_uint(1):  # Positioning SIBs, or a later release's: sound, but nothing of ours.
        return SystemInformation(())
    asn1.skip(bits, 1)  # Whether a nonCriticalExtension follows the list.
    choice = asn1.sib_choice()
    sibs, segments, sib2 = [], [], None
    for _ in range(bits.get_uint(5) + 1):
        # From SIB12 on, each SIB is wrapped with its length, so those that we do not need are never opened.
        wrapped = bits.get_uint(1)
        names, index = (choice._ext, asn1.read_small(bits)) if wrapped else (choice._root, bits.get_uint(4))
        source = asn1.bit_reader(asn1.read_octets(bits)) if wrapped else bits
        if wrapped and index >= len(names):
            continue
        number = _number(names[index])
        sibs.append(number)
        if number <= max(WARNING_SIBS):
            sib, additions = asn1.read_sequence(choice._cont[names[index]], source)
            if number == 2:
                sib2 = _sib2(sib)
            elif number in WARNING_SIBS:
                segments.append(_segment(number, sib, additions))
    return SystemInformation(tuple(sibs), tuple(segments), sib2)


def _skip_paging_record(bits: Any) -> None:
    """Step over a PagingRecord. pycrate would keep the identity on its definitions, so it never sees one."""
    extended = bits.get_uint(1)
    if bits.get_uint(1):  # An identity of Release 15 or later.
        asn1.read_small(bits)
        asn1.skip(bits, 8 * asn1.read_length(bits))
    elif bits.get_uint(1):  # IMSI: 6 to 21 digits.
        asn1.skip(bits, 4 * (6 + bits.get_uint(4)))
    else:  # S-TMSI.
        asn1.skip(bits, 40)
    asn1.skip(bits, 1)  # cn-Domain.
    if extended:
        asn1.read_additions(bits)


def _paging(bits: Any) -> PagingFlags:
    if bits.get_uint(1):
        raise RrcError("its class is of a later release")
    has_records, modification, etws, has_v890 = (bool(bits.get_uint(1)) for _ in range(4))
    for _ in range(bits.get_uint(4) + 1 if has_records else 0):
        _skip_paging_record(bits)
    cmas = False
    if has_v890:
        has_late, has_v920 = bits.get_uint(1), bits.get_uint(1)
        if has_late:
            asn1.skip(bits, 8 * asn1.read_length(bits))
        cmas = bool(has_v920 and bits.get_uint(1))
    return PagingFlags(etws, cmas, modification)
