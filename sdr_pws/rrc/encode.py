"""Messages to octets, for the simulator and tests: the inverse of `decode`. The caller pads them to a block's size.

Fields that `decode` does not keep get ordinary fixed values. A value that RRC cannot hold raises RrcError.
"""

from typing import Any

from sdr_pws.cbs.warning import Segment
from sdr_pws.rrc import asn1
from sdr_pws.rrc.messages import WARNING_SIBS, PagingFlags, RrcError, Sib1, Sib2, SystemInformation

_MAX_ROOT_BAND = 64
_SIB3 = {
    "cellReselectionInfoCommon": {"q-Hyst": "dB4"},
    "cellReselectionServingFreqInfo": {"threshServingLow": 4, "cellReselectionPriority": 5},
    "intraFreqCellReselectionInfo": {
        "q-RxLevMin": -64,
        "presenceAntennaPort1": False,
        "neighCellConfig": (1, 2),
        "t-ReselectionEUTRA": 1,
    },
}
_RADIO_RESOURCES = {
    "rach-ConfigCommon": {
        "preambleInfo": {"numberOfRA-Preambles": "n64"},
        "powerRampingParameters": {"powerRampingStep": "dB2", "preambleInitialReceivedTargetPower": "dBm-110"},
        "ra-SupervisionInfo": {
            "preambleTransMax": "n8",
            "ra-ResponseWindowSize": "sf10",
            "mac-ContentionResolutionTimer": "sf48",
        },
        "maxHARQ-Msg3Tx": 5,
    },
    "bcch-Config": {"modificationPeriodCoeff": "n2"},
    "prach-Config": {
        "rootSequenceIndex": 0,
        "prach-ConfigInfo": {
            "prach-ConfigIndex": 0,
            "highSpeedFlag": False,
            "zeroCorrelationZoneConfig": 8,
            "prach-FreqOffset": 0,
        },
    },
    "pdsch-ConfigCommon": {"referenceSignalPower": 18, "p-b": 0},
    "pusch-ConfigCommon": {
        "pusch-ConfigBasic": {"n-SB": 1, "hoppingMode": "interSubFrame", "pusch-HoppingOffset": 0, "enable64QAM": True},
        "ul-ReferenceSignalsPUSCH": {
            "groupHoppingEnabled": False,
            "groupAssignmentPUSCH": 0,
            "sequenceHoppingEnabled": False,
            "cyclicShift": 0,
        },
    },
    "pucch-ConfigCommon": {"deltaPUCCH-Shift": "ds2", "nRB-CQI": 1, "nCS-AN": 0, "n1PUCCH-AN": 0},
    "soundingRS-UL-ConfigCommon": ("release", 0),
    "uplinkPowerControlCommon": {
        "p0-NominalPUSCH": -90,
        "alpha": "al08",
        "p0-NominalPUCCH": -110,
        "deltaFList-PUCCH": {
            f"deltaF-PUCCH-Format{name}": "deltaF1" if name == "1b" else "deltaF0"
            for name in ("1", "1b", "2", "2a", "2b")
        },
        "deltaPreambleMsg3": 2,
    },
    "ul-CyclicPrefixLength": "len1",
}
_TIMERS = {"t300": "ms400", "t301": "ms400", "t310": "ms2000", "n310": "n20", "t311": "ms3000", "n311": "n1"}


def encode_sib1(sib1: Sib1) -> bytes:
    """SystemInformationBlockType1 as a BCCH-DL-SCH message."""
    identities = [
        {"mcc": [int(digit) for digit in mcc], "mnc": [int(digit) for digit in mnc]}
        for mcc, mnc in (plmn.split("-") for plmn in sib1.plmns)
    ]
    value: dict[str, Any] = {
        "cellAccessRelatedInfo": {
            "plmn-IdentityList": [
                {"plmn-Identity": identity, "cellReservedForOperatorUse": "notReserved"} for identity in identities
            ],
            "trackingAreaCode": _bit_string(sib1.tac, 16),
            "cellIdentity": _bit_string(sib1.cell_id, 28),
            "cellBarred": "notBarred",
            "intraFreqReselection": "allowed",
            "csg-Indication": False,
        },
        "cellSelectionInfo": {"q-RxLevMin": -64},
        "freqBandIndicator": min(sib1.band, _MAX_ROOT_BAND),
        "schedulingInfoList": [
            {
                "si-Periodicity": f"rf{entry.period_frames}",
                "sib-MappingInfo": [_sib_type(sib) for sib in entry.sibs if sib != 2],
            }
            for entry in sib1.schedule
        ],
        "si-WindowLength": f"ms{sib1.si_window_ms}",
        "systemInfoValueTag": sib1.value_tag,
    }
    if sib1.tdd_config is not None:
        value["tdd-Config"] = {
            "subframeAssignment": f"sa{sib1.tdd_config}",
            "specialSubframePatterns": f"ssp{sib1.special_subframe_config}",
        }
    if sib1.band > _MAX_ROOT_BAND:
        v8h0 = {"nonCriticalExtension": {"freqBandIndicator-v9e0": sib1.band}}
        value["nonCriticalExtension"] = {"lateNonCriticalExtension": ("SystemInformationBlockType1-v8h0-IEs", v8h0)}
    return _encode("BCCH_DL_SCH_Message", "systemInformationBlockType1", value)


def encode_system_information(message: SystemInformation) -> bytes:
    """An SI message with `sib2` if it is set, then SIB3 if `sibs` names it, then a SIB for each of `segments`."""
    if unknown := set(message.sibs) - {2, 3, *WARNING_SIBS}:
        raise RrcError(f"SIB{min(unknown)} cannot be encoded")
    items = [("sib2", _sib2(message.sib2))] if message.sib2 else []
    items += [("sib3", _SIB3)] if 3 in message.sibs else []
    items += map(_warning_sib, message.segments)
    value = {"criticalExtensions": ("systemInformation-r8", {"sib-TypeAndInfo": items})}
    return _encode("BCCH_DL_SCH_Message", "systemInformation", value)


def encode_paging(flags: PagingFlags, m_tmsi: int | None = None) -> bytes:
    """A PCCH message. `m_tmsi` adds a paging record, for checking that a receiver lets no identity out."""
    value: dict[str, Any] = {}
    if m_tmsi is not None:
        identity = ("s-TMSI", {"mmec": (1, 8), "m-TMSI": _bit_string(m_tmsi, 32)})
        value["pagingRecordList"] = [{"ue-Identity": identity, "cn-Domain": "ps"}]
    if flags.modification:
        value["systemInfoModification"] = "true"
    if flags.etws:
        value["etws-Indication"] = "true"
    if flags.cmas:
        value["nonCriticalExtension"] = {"nonCriticalExtension": {"cmas-Indication-r9": "true"}}
    return _encode("PCCH_Message", "paging", value)


def _encode(channel: str, name: str, value: dict[str, Any]) -> bytes:
    with asn1.LOCK:
        definition = getattr(asn1.definitions(), channel)
        try:
            return bytes(definition.to_uper({"message": ("c1", (name, value))}))
        except Exception as error:
            raise RrcError(f"{name} cannot be encoded: {error}") from error


def _bit_string(value: int, width: int) -> tuple[int, int]:
    if not 0 <= value < 1 << width:  # pycrate would cut it short without a word.
        raise RrcError(f"{value} does not fit a field of {width} bits")
    return value, width


def _sib_type(sib: int) -> str:
    with asn1.LOCK:
        return next((name for name in asn1.definitions().SIB_Type._cont if asn1.number_in(name) == sib), f"SIB{sib}")


def _sib2(sib2: Sib2) -> dict[str, Any]:
    nb_names = {factor * sib2.paging_cycle_frames: name for name, factor in asn1.NB_FACTORS.items()}
    paging = {"defaultPagingCycle": f"rf{sib2.paging_cycle_frames}", "nB": nb_names.get(sib2.nb, sib2.nb)}
    value: dict[str, Any] = {
        "radioResourceConfigCommon": _RADIO_RESOURCES | {"pcch-Config": paging},
        "ue-TimersAndConstants": _TIMERS,
        "freqInfo": {"additionalSpectrumEmission": 1},
        "timeAlignmentTimerCommon": "infinity",
    }
    if sib2.mbsfn:
        value["mbsfn-SubframeConfigList"] = [
            {
                "radioframeAllocationPeriod": f"n{pattern.period_frames}",
                "radioframeAllocationOffset": pattern.offset_frames,
                "subframeAllocation": (
                    "oneFrame" if len(pattern.bitmap) == 6 else "fourFrames",
                    (int(pattern.bitmap, 2), len(pattern.bitmap)),
                ),
            }
            for pattern in sib2.mbsfn
        ]
    return value


def _warning_sib(segment: Segment) -> tuple[str, dict[str, Any]]:
    value: dict[str, Any] = {
        "messageIdentifier": _bit_string(segment.message_id, 16),
        "serialNumber": _bit_string(segment.serial_number, 16),
    }
    if segment.sib == 10:
        return "sib10", value | {"warningType": segment.data}
    value |= {
        "warningMessageSegmentType": "lastSegment" if segment.last else "notLastSegment",
        "warningMessageSegmentNumber": segment.number,
        "warningMessageSegment": segment.data,
    }
    if segment.dcs is not None:
        value["dataCodingScheme"] = bytes([segment.dcs])
    if segment.sib == 11:
        return "sib11", value
    value = {f"{name}-r9": field for name, field in value.items()}
    if segment.area_data is not None:
        value["warningAreaCoordinatesSegment-r15"] = segment.area_data
    return "sib12-v920", value
