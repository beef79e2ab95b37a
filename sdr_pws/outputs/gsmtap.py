"""The MIB and system information for Wireshark, as GSMTAP: over UDP, or in a pcap file. Paging never gets here."""

import socket
import struct
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

from sdr_pws.errors import InputError
from sdr_pws.events import BlockEvent, Event, Sib1Event, SummaryEvent
from sdr_pws.outputs.feed import Feed, Notify
from sdr_pws.sources.bands import BANDS

GSMTAP_PORT = 4729
# Version, length in words, type, timeslot, channel number, level, SNR, frame number, subtype, antenna, subslot, spare.
_GSMTAP = struct.Struct(">BBBBHbbIBBBB")
_LTE_RRC = 13
_SUBTYPES = {"bch": 4, "bcch": 5}
_MAX_CHANNEL_NUMBER = 0x3FFF
# Magic, version 2.4, two unused words, longest packet, LINKTYPE_RAW.
_PCAP_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)
_CAPTURE_MAGICS = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\x0a\x0d\x0d\x0a")


class _Framer:
    """Remembers each cell's band, since bands overlap and a frequency alone gives no EARFCN."""

    def __init__(self) -> None:
        self._bands: dict[int, int] = {}

    def frame(self, event: Event) -> bytes | None:
        if isinstance(event, Sib1Event):
            self._bands[event.cell_index] = event.band
        if not isinstance(event, BlockEvent):
            return None
        band = BANDS.get(self._bands.get(event.cell_index, 0))
        earfcn = (band.earfcn(event.frequency_hz) if band and event.frequency_hz else None) or 0
        channel = earfcn if earfcn <= _MAX_CHANNEL_NUMBER else 0
        subtype = _SUBTYPES[event.channel]
        return _GSMTAP.pack(2, 4, _LTE_RRC, 0, channel, 0, 0, event.sfn, subtype, 0, event.subframe, 0) + event.data


class GsmtapFeed(Feed):
    """Sends one datagram for each block to `HOST[:PORT]`."""

    def __init__(self, address: str, notify: Notify) -> None:
        try:
            parts = urlsplit(f"//{address}")
            if not parts.hostname or parts.port == 0 or parts.path:
                raise ValueError
            found = socket.getaddrinfo(parts.hostname, parts.port or GSMTAP_PORT, type=socket.SOCK_DGRAM)
        except ValueError:
            raise InputError(f"--gsmtap {address!r:.80} is not HOST:PORT; write it like 127.0.0.1:4729") from None
        except OSError as error:
            raise InputError(f"cannot find the host of --gsmtap {address!r:.80}: {error.strerror}") from None
        family, _, _, _, destination = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._address: tuple[object, ...] = destination
        # Not connected: Wireshark only watches the wire, and a connected socket would fail on the closed port.
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._framer = _Framer()
        super().__init__("GSMTAP", notify)

    def wants(self, event: Event) -> bool:
        return isinstance(event, BlockEvent | Sib1Event)

    def deliver(self, event: Event, sequence: int) -> None:
        if frame := self._framer.frame(event):
            self._socket.sendto(frame, self._address)

    def finish(self) -> None:
        self._socket.close()


class PcapFeed(Feed):
    """Writes each block at once, so the file can be read as it grows.

    An earlier capture is replaced, or with `append` continued, but not before there is something to put in its place.
    A file of any other kind is never touched.
    """

    def __init__(self, path: Path, notify: Notify, *, append: bool = False) -> None:
        self._path = path
        self._file: BinaryIO | None = None
        self._appending = False
        try:
            if not path.is_fifo():  # Opening one waits for its reader, so that is left to the feed's thread.
                with path.open("ab+") as file:
                    file.seek(0)
                    start = file.read(len(_PCAP_HEADER)) if path.is_file() else b""
                self._appending = append and bool(start)
                if start and (start != _PCAP_HEADER if append else not start.startswith(_CAPTURE_MAGICS)):
                    raise InputError(f"{str(path)!r} exists and is not a pcap file of ours; give --pcap another name")
        except OSError as error:
            raise InputError(f"cannot write {str(path)!r}: {error.strerror}; give --pcap another name") from None
        self._framer = _Framer()
        super().__init__(f"pcap {path.name}", notify)

    def wants(self, event: Event) -> bool:
        return isinstance(event, BlockEvent | Sib1Event | SummaryEvent)

    def deliver(self, event: Event, sequence: int) -> None:
        if self._file is None:
            self._file = self._open()
        frame = self._framer.frame(event)
        if frame and isinstance(event, BlockEvent):
            packet = _udp_packet(frame, event.pci)
            microseconds = round(1e6 * max(0.0, event.utc.timestamp() if event.utc else event.t))
            self._file.write(struct.pack("<IIII", *divmod(microseconds, 10**6), len(packet), len(packet)) + packet)
        self._file.flush()

    def finish(self) -> None:
        if self._file:
            self._file.close()

    def _open(self) -> BinaryIO:
        if self._appending:
            _drop_torn_packet(self._path)
            return self._path.open("ab")
        file = self._path.open("wb")
        file.write(_PCAP_HEADER)
        return file


def _drop_torn_packet(path: Path) -> None:
    """A power cut can leave half a packet, behind which no reader would find the rest."""
    size, end = path.stat().st_size, len(_PCAP_HEADER)
    with path.open("rb+") as file:
        while end + 16 <= size:
            file.seek(end + 8)
            length = 16 + int.from_bytes(file.read(4), "little")
            if end + length > size:
                break
            end += length
        file.truncate(end)


def _udp_packet(payload: bytes, pci: int) -> bytes:
    """GSMTAP has no field for the cell, so the source address shows it: PCI 301 is 127.0.3.1."""
    addresses = bytes([127, 0, *divmod(pci, 100), 127, 0, 0, 1])
    start = struct.pack(">BBHHHBB", 0x45, 0, 28 + len(payload), 0, 0, 64, socket.IPPROTO_UDP)
    checksum = -sum(struct.unpack(">9H", start + addresses)) % 0xFFFF
    return (
        start
        + checksum.to_bytes(2)
        + addresses
        + struct.pack(">4H", GSMTAP_PORT, GSMTAP_PORT, 8 + len(payload), 0)
        + payload
    )
