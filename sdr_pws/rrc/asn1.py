"""pycrate's LTE RRC definitions, and the few rules of unaligned PER (X.691) that let us step over the rest."""

import logging
import re
import threading
from functools import cache
from typing import Any

from sdr_pws.rrc.messages import RrcError

# pycrate keeps each value on the shared definition, so only one thread may use the definitions at a time.
LOCK = threading.RLock()

# nB's names, as multiples of the paging cycle (TS 36.331 6.3.2, PCCH-Config).
NB_FACTORS = {
    "fourT": 4,
    "twoT": 2,
    "oneT": 1,
    "halfT": 1 / 2,
    "quarterT": 1 / 4,
    "oneEighthT": 1 / 8,
    "oneSixteenthT": 1 / 16,
    "oneThirtySecondT": 1 / 32,
}


@cache
def definitions() -> Any:
    """The module EUTRA-RRC-Definitions, imported on first use. Hold LOCK while using it."""
    logging.getLogger("pycrate.asn1rt").disabled = True
    from pycrate_asn1dir.RRCLTE import EUTRA_RRC_Definitions

    return EUTRA_RRC_Definitions


def sib_choice() -> Any:
    """The CHOICE of SIBs in an SI message."""
    return definitions().SystemInformation_r8_IEs._cont["sib-TypeAndInfo"]._cont


def number_in(name: str) -> int | None:
    """The number that a name stands for: 12 in `sibType12-v920`, 8 in `rf8`. None for a spare or unknown value."""
    match = re.match(r"(?:sibType|sib|rf|ms|sa|ssp|n)(\d+)", name)
    return int(match[1]) if match else None


def bit_reader(block: bytes) -> Any:
    """pycrate's reader: `get_uint(bits)`, `get_bytes(bits)` and `len_bit()`, the number of bits left."""
    from pycrate_core.charpy import Charpy

    return Charpy(block)


def skip(bits: Any, count: int) -> None:
    if count > bits.len_bit():
        raise RrcError("the message is cut short")
    bits.forward(count)


def read_length(bits: Any) -> int:
    """An unconstrained length in octets (X.691 11.9.3). No transport block is long enough for the fragmented form."""
    if not bits.get_uint(1):
        return int(bits.get_uint(7))
    if bits.get_uint(1):
        raise RrcError("a length is longer than any transport block")
    return int(bits.get_uint(14))


def read_octets(bits: Any) -> bytes:
    """An OCTET STRING of any length, or an open type."""
    return bytes(bits.get_bytes(8 * read_length(bits)))


def read_small(bits: Any) -> int:
    """A normally small number (X.691 11.6)."""
    return int.from_bytes(read_octets(bits)) if bits.get_uint(1) else int(bits.get_uint(6))


def read_additions(bits: Any) -> dict[int, bytes]:
    """A SEQUENCE's extension additions (X.691 19.7-19.9) by position, undecoded."""
    count = read_length(bits) if bits.get_uint(1) else bits.get_uint(6) + 1
    present = [index for index in range(count) if bits.get_uint(1)]
    return {index: read_octets(bits) for index in present}


def read_sequence(definition: Any, bits: Any, *, until: str = "") -> tuple[dict[str, Any], dict[int, bytes]]:
    """A SEQUENCE as its root fields, decoded by pycrate, and its undecoded extension additions.

    pycrate alone would decode the additions too, and one that it misreads would cost all that follows.
    Reading stops before the field named `until`, whose value is then True if it is present.
    """
    from pycrate_asn1rt.codecs import ASN1CodecPER

    ASN1CodecPER.ALIGNED = False
    extended = definition._ext is not None and bits.get_uint(1)
    absent = {name for name in definition._root_opt if not bits.get_uint(1)}
    values: dict[str, Any] = {}
    for name in definition._root:
        if name in absent:
            continue
        if name == until:
            return values | {name: True}, {}
        field = definition._cont[name]
        field._from_per(bits)
        values[name] = field.get_val()
    return values, read_additions(bits) if extended else {}
