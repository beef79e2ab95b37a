import json
import os
import socket
import subprocess
from datetime import timedelta

import pytest

from sdr_pws import events
from sdr_pws.cbs.message import split_warning
from sdr_pws.cbs.warning import Circle
from sdr_pws.errors import InputError
from sdr_pws.outputs.gsmtap import GsmtapFeed, PcapFeed
from sdr_pws.rrc.encode import encode_sib1, encode_system_information
from sdr_pws.rrc.messages import MbsfnPattern, Sib1, Sib2, SiEntry, SystemInformation
from tests.sample_events import UTC_START, Notices, sib1, warning
from tests.support import tool

MIB = bytes.fromhex("681400")


def block(data=MIB, channel="bch", t=0.25):
    fields = {"pci": 301, "sfn": 1023, "subframe": 5, "frequency_hz": 739e6, "utc": UTC_START + timedelta(seconds=t)}
    return events.BlockEvent(t=t, channel=channel, data=data, **fields)


def write(path, sent, **options):
    notices = Notices()
    feed = PcapFeed(path, notices, **options)
    for event in sent:
        feed.handle(event)
    feed.close()
    return notices


def tshark(path, *fields):
    """For each field, its values in all packets."""
    command = [tool("tshark"), "-n", "-2", "-r", path, "-o", "ip.check_checksum:TRUE", "-T", "json"]
    command += [f"-e{field}" for field in fields]
    home = {**os.environ, "HOME": str(path.parent)}
    packets = json.loads(subprocess.run(command, capture_output=True, check=True, env=home).stdout)
    return [[value for packet in packets for value in packet["_source"]["layers"].get(field, [])] for field in fields]


def test_tshark_reads_the_headers_and_our_encoders(tmp_path):
    cell = Sib1(("302-990",), 7, 9, 66, 0, 20, (SiEntry((2, 3), 16), SiEntry((12,), 8)))
    sib2 = Sib2(64, 16, (MbsfnPattern(4, 1, "110000"),))
    system = [encode_sib1(cell), encode_system_information(SystemInformation((2, 3), (), sib2))]
    assert write(tmp_path / "a.pcap", [sib1(), block(), *(block(data, "bcch") for data in system)]) == []
    expected = {
        "frame.time_epoch": [f"{UTC_START.timestamp() + 0.25:.9f}"] * 3,
        "ip.src": ["127.0.3.1"] * 3,
        "ip.checksum.status": ["1"] * 3,
        "gsmtap.arfcn": ["5110"] * 3,
        "gsmtap.frame_nr": ["1023"] * 3,
        "lte-rrc.dl_Bandwidth": ["3"],
        "lte-rrc.freqBandIndicator_v9e0": ["66"],
        "lte-rrc.nB": ["4"],
        "_ws.malformed": [],
    }
    assert dict(zip(expected, tshark(tmp_path / "a.pcap", *expected), strict=True)) == expected


@pytest.mark.parametrize(
    ("dcs", "text"), [(0x48, "Exemple d’alerte à l’inondation. " * 3), (0x01, "Test [1] à 5 €. " * 9)]
)
def test_tshark_reads_the_text(tmp_path, dcs, text):
    segments = split_warning(warning(text=text, dcs=dcs, area=(Circle(center=(45.0, -75.0), radius_m=500.0),)), 60)
    blocks = [block(encode_system_information(SystemInformation((12,), (s,))), "bcch") for s in segments]
    write(tmp_path / "a.pcap", blocks)
    assert "".join(tshark(tmp_path / "a.pcap", "lte-rrc.warningMessageSegment.decoded_page")[0]) == text


def test_a_restart_continues_the_file_past_a_torn_packet(tmp_path):
    path = tmp_path / "a.pcap"
    write(path, [block(), block()], append=True)
    path.write_bytes(path.read_bytes()[:-5])
    write(path, [block(), block()], append=True)
    assert tshark(path, "lte-rrc.dl_Bandwidth") == [["3"] * 3]
    before = path.read_bytes()
    write(path, [])
    assert path.read_bytes() == before
    write(path, [block()])
    assert len(path.read_bytes()) == 24 + 16 + 28 + 16 + len(MIB)


@pytest.mark.parametrize("append", [False, True])
def test_another_kind_of_file_is_never_overwritten(tmp_path, append):
    (tmp_path / "capture.cu8").write_bytes(b"samples")
    for name in ("capture.cu8", "no/folder.pcap", "."):
        with pytest.raises(InputError, match="--pcap"):
            PcapFeed(tmp_path / name, Notices(), append=append)
    assert (tmp_path / "capture.cu8").read_bytes() == b"samples"


def test_a_named_pipe_is_waited_for_off_the_receivers_thread(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    feed = PcapFeed(tmp_path / "pipe", Notices())
    feed.handle(block())
    with (tmp_path / "pipe").open("rb") as pipe:
        feed.close()
        assert pipe.read().endswith(MIB)


@pytest.mark.parametrize(("band", "channel"), [(12, "13f6"), (17, "1694"), (85, "0000")])
def test_datagrams(band, channel):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(30)
        feed = GsmtapFeed(f"127.0.0.1:{listener.getsockname()[1]}", Notices())
        for event in (sib1(band=band), warning(), block()):
            feed.handle(event)
        feed.close()
        assert listener.recv(999) == bytes.fromhex(f"02 04 0d 00 {channel} 0000 000003ff 04 00 05 00") + MIB


@pytest.mark.parametrize("address", ["", ":4729", "127.0.0.1:0", "127.0.0.1:http", "udp://127.0.0.1"])
def test_bad_addresses(address):
    with pytest.raises(InputError, match="HOST:PORT"):
        GsmtapFeed(address, Notices())
