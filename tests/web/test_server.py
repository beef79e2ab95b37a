"""What the page's server answers, refuses and remembers, without a browser."""

import json
import socket
from urllib.parse import urlsplit

import pytest

from sdr_pws import events
from sdr_pws.errors import InputError
from sdr_pws.events import WarningTimingEvent
from sdr_pws.handset import Handset, signal_wav
from sdr_pws.outputs.web import WebPage, board, replay, server
from sdr_pws.outputs.web.text import passages
from tests.sample_events import TEXT, notice, sib1, wait_until
from tests.web.scene import USA

OTHER_SITES = [
    {"Origin": "http://example.org"},
    {"Origin": "null"},
    {"Origin": "http://127.0.0.1:1"},
    {"Sec_Fetch_Site": "cross-site"},
    {"Sec_Fetch_Site": "same-site"},
    {"Host": "example.org", "Origin": "http://example.org"},
    {"Host": "127.0.0.1.example.org", "Origin": "http://127.0.0.1.example.org"},
]


def test_it_listens_on_loopback_only(scene):
    assert scene().page._server.socket.getsockname()[0] == "127.0.0.1"


def test_another_site_can_neither_read_nor_change_anything(scene):
    here = scene()
    here.warn()
    acknowledgement = {"run": here.state()["run"], "id": 1}
    for headers in OTHER_SITES:
        for path in ("/", "/state", "/main.js", "/signals/wpas.wav"):
            status, answer, body = here.request("GET", path, **headers)
            assert (status, b"flood" in body, answer["Access-Control-Allow-Origin"]) == (403, False, None), headers
        assert here.request("POST", "/acknowledge", acknowledgement, **headers)[0] == 403, headers
    assert here.request("POST", "/acknowledge", acknowledgement, Origin=None)[0] == 403
    assert here.request("POST", "/acknowledge", acknowledgement, Content_Type="text/plain")[0] == 400
    assert here.handset.view().queue
    assert here.request("POST", "/acknowledge", acknowledgement)[0] == 200
    assert not here.handset.view().queue


def test_a_tunnel_may_change_the_port(scene):
    assert scene().request("POST", "/skip", {}, Host="localhost:8000", Origin="http://localhost:8000")[0] == 200


def test_only_its_own_files_are_served(scene):
    here = scene()
    for path in ("/../server.py", "/%2e%2e/server.py", "/static/main.js", "/signals/other.wav"):
        assert here.request("GET", path)[0] == 404
    assert here.request("GET", "/signals/wpas.wav")[2] == signal_wav("wpas")


def test_a_bad_request_is_explained_and_changes_nothing(scene):
    here = scene(USA)
    before = here.handset.view().settings
    for path, body, why in [
        ("/setting", "[" * 4000, "JSON object"),
        ("/setting", b"\xff", "JSON object"),
        ("/setting", " " * 5000, "4096 bytes"),
        ("/setting", {"name": "profile", "value": "some.toml"}, "cannot be changed"),
        ("/setting", {"name": "presidential", "value": False}, "cannot be changed"),
        ("/setting", {"name": ["amber"]}, "cannot be changed"),
        ("/setting", {"name": "amber", "value": "no"}, "true or false"),
        ("/setting", {"name": "ringer", "value": {}}, "chosen from"),
        ("/setting", {"name": "ringer", "value": []}, "ringer"),
        ("/setting", {"name": "volume", "value": 11}, "volume"),
        ("/setting", '{"name": "volume", "value": NaN}', "volume"),
        ("/acknowledge", {"id": None}, "id of an alert"),
        ("/play", {"speed": 0}, "speed"),
        ("/play", {"speed": 1}, "only a recording"),
    ]:
        status, _, answer = here.request("POST", path, body)
        assert status == 400 and why in json.loads(answer)["error"], body
    assert here.handset.view().settings == before


def test_a_taken_port_is_avoided_unless_it_was_asked_for(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}"):
            WebPage(Handset(), live=True, source="", port=port)
        monkeypatch.setattr(server, "USUAL_PORT", port)
        page = WebPage(Handset(), live=True, source="")
        page.close()
    assert urlsplit(page.url).port != port


def test_a_stalled_connection_holds_nothing_up(scene):
    here = scene()
    with socket.create_connection(("127.0.0.1", urlsplit(here.url).port)) as stalled:
        stalled.sendall(b"GET /sta")
        here.warn()
        assert here.state()["phone"]["queue"] == [1]


def test_silence_is_not_safety(scene):
    here = scene()

    def now():
        return here.state()["receiver"]["now"]

    assert now() == "unsure"
    blind = events.BlindEvent(t=0, start_t=0, duration_s=0.5, reason="gap")
    for doubt in [
        lambda: here.measure(here.t, conclusive=False),
        lambda: here.measure(here.t, on_air=[4371]),
        lambda: here.send(blind),
        lambda: here.send(sib1()),
        lambda: here.send(events.ProgressEvent(t=here.t + board.MEASUREMENT_LASTS_S + 1)),
        lambda: here.segment((0,)),
    ]:
        here.measure(here.t + 1)
        assert now() == "quiet"
        doubt()
        assert now() == "unsure"
    here.warn()
    here.measure(60, on_air=[4370])
    assert now() == "on_air"
    here.measure(80)
    assert now() == "quiet"
    here.send(events.CellLostEvent(t=81, pci=17, last_heard_t=80))
    assert now() == "searching"


def test_a_warning_that_stops_is_off_the_air_until_it_is_heard_again(scene):
    here = scene()
    here.warn()
    life = {"paging_t": None, "scheduled_t": 0, "first_segment_t": 0, "complete_t": 0, "last_seen_t": 4.2, "repeats": 9}
    here.send(WarningTimingEvent(t=4.5, pci=17, sib=12, message_id=4370, serial_number=0x4010, stopped=True, **life))
    for t, on_air, expected in [(5, [4370], "unsure"), (6, [], "quiet"), (7, [4370], "on_air")]:
        here.measure(t, on_air=on_air)
        assert here.state()["receiver"]["now"] == expected


def test_what_cannot_be_measured_is_null(scene):
    here = scene()
    here.measure(1, sinr_db=float("-inf"), rsrq_db=float("nan"))
    here.locate(float("nan"), 0.0)
    receiver = json.loads(here.request("GET", "/state")[2], parse_constant=pytest.fail)["receiver"]
    assert (receiver["cells"][0]["sinr_db"], receiver["position"]) == (None, None)


def test_a_long_run_is_bounded(scene, monkeypatch):
    monkeypatch.setattr(replay, "MAX_EVENTS", 200)
    here = scene(live=False)
    for number in range(150):
        here.warn(serial_number=0x4000 + 16 * number)
        here.send(notice(number), sib1(cell_index=number))
    here.finish()
    state = here.state()
    sizes = len(state["broadcasts"]), len(state["receiver"]["cells"]), len(state["receiver"]["notes"])
    assert sizes == (board.MAX_BROADCASTS, board.MAX_CELLS, board.MAX_NOTES)
    assert state["replay"]["too_long"] and here.request("POST", "/play", {"speed": 1})[0] == 400


def test_an_acknowledgement_from_an_earlier_pass_dismisses_nothing(scene):
    here = scene(live=False)
    here.warn()
    here.finish()
    first = here.state()["run"]
    here.request("POST", "/play", {"speed": 1000})
    wait_until(lambda: here.state()["receiver"]["summary"])
    here.request("POST", "/acknowledge", {"run": first, "id": 1})
    assert here.state()["phone"]["queue"] == [1]


@pytest.mark.parametrize(
    ("text", "stated", "languages"),
    [
        (TEXT, None, ["en", "fr"]),
        (TEXT, "en", ["en"]),
        ("No es de la prueba.", "es", ["es"]),
        ("Dies ist ein Test in Bonn.", None, [None]),
        ("file:///x", None, [None]),
    ],
)
def test_text_is_split_by_language_and_loses_nothing(text, stated, languages):
    pieces = passages(text, stated)
    assert [piece["language"] for piece in pieces] == languages
    assert "".join(run["text"] for piece in pieces for run in piece["runs"]) == text
