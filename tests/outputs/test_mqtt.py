import subprocess
import sys
from pathlib import Path

import pytest

from sdr_pws import events
from sdr_pws.errors import InputError
from sdr_pws.outputs.broker import PASSWORD_VARIABLE, parse_broker
from sdr_pws.outputs.mqtt import MqttFeed
from tests.mosquitto import Mosquitto, subscribed
from tests.sample_events import TEXT, Notices, notice, wait_until, warning
from tests.support import tool


def states(received):
    return [message["state"] for topic, message in received if topic.endswith("/state")]


def published(received):
    return {message["sequence"]: message for topic, message in received if "/events/" in topic}


def test_every_event_arrives_across_a_restart_of_the_broker(tmp_path):
    notices, sent = Notices(), [notice(number) for number in range(600)]
    with Mosquitto(tmp_path) as broker, subscribed(broker.url) as received:
        feed = MqttFeed(broker.url, "roof", notices, patience_s=30)
        for event in sent[:300]:
            feed.handle(event)
        wait_until(lambda: published(received))
        broker.stop()
        wait_until(lambda: notices.of("feed_away"))
        for event in sent[300:]:
            feed.handle(event)
        broker.start()
        feed.close()
        wait_until(lambda: "stopped" in states(received))
    assert {number: message["t"] for number, message in published(received).items()} == {n: n for n in range(600)}
    assert [code for code, _ in notices] == ["feed_away", "feed_back"]
    assert len({(message["sensor"], message["run"]) for _, message in received}) == 1


def test_topics_and_what_is_published(tmp_path):
    with Mosquitto(tmp_path) as broker, subscribed(broker.url) as received:
        feed = MqttFeed(f"{broker.url}/lab/pws", "van-2", Notices())
        for event in (events.ProgressEvent(t=0), events.PositionEvent(t=0, latitude=1.0, longitude=2.0), warning()):
            feed.handle(event)
        feed.close()
        wait_until(lambda: "stopped" in states(received))
    topics = [topic for topic, _ in received if not topic.endswith("/state")]
    assert topics == ["lab/pws/van-2/events/position", "lab/pws/van-2/events/warning"]
    assert states(received) == ["online", "stopped"]
    assert published(received)[1].items() >= {"event": "warning", "text": TEXT, "sensor": "van-2", "format": 1}.items()


def test_a_killed_receiver_leaves_its_last_will(tmp_path):
    with Mosquitto(tmp_path) as broker, subscribed(broker.url) as received:
        code = f"from sdr_pws.outputs.mqtt import MqttFeed; feed = MqttFeed({broker.url!r}, 'roof', print); input()"
        with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as process:
            wait_until(lambda: states(received))
            process.kill()
        wait_until(lambda: len(states(received)) > 1)
    assert states(received) == ["online", "lost"]


def test_a_broker_that_never_answers_is_told_and_not_waited_for(tmp_path):
    notices = Notices()
    feed = MqttFeed(Mosquitto(tmp_path).url, None, notices, patience_s=0.3)
    for number in range(50):
        feed.handle(notice(number))
    wait_until(lambda: notices.of("feed_away"))
    feed.close()
    assert "refused" in notices.of("feed_away")
    assert "50 events could not be delivered" in notices.of("feed_lost")


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A broker that asks for TLS, a client certificate and a password; and the query that satisfies its TLS."""
    folder = tmp_path_factory.mktemp("secure")
    cert, key, passwords = folder / "cert.pem", folder / "key.pem", folder / "passwords"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([tool("openssl"), *request.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    subprocess.run([tool("mosquitto_passwd"), "-c", "-b", passwords, "ann", "p@ss/word"], check=True)
    config = f"cafile {cert}\ncertfile {cert}\nkeyfile {key}\nrequire_certificate true\npassword_file {passwords}"
    with Mosquitto(folder, config) as broker:
        yield f"127.0.0.1:{broker.port}", f"?ca={cert}&cert={cert}&key={key}"


def test_tls_and_credentials(secure, monkeypatch):
    address, query = secure
    monkeypatch.setenv(PASSWORD_VARIABLE, "p@ss/word")
    with subscribed(f"mqtts://ann:p%40ss%2Fword@{address}{query}") as received:
        feed = MqttFeed(f"mqtts://ann@{address}{query}", "roof", Notices(), patience_s=30)
        feed.handle(warning())
        feed.close()
        wait_until(lambda: published(received))
    assert published(received)[0]["text"] == TEXT


@pytest.mark.parametrize(("trusted", "reason"), [(True, "not authorized"), (False, "certificate")])
def test_a_wrong_password_or_an_untrusted_broker_is_told(secure, trusted, reason):
    (address, query), notices = secure, Notices()
    feed = MqttFeed(f"mqtts://ann:secret@{address}{query if trusted else ''}", "roof", notices, patience_s=0.1)
    wait_until(lambda: notices)
    feed.close()
    assert reason in notices.of("feed_away")
    assert "secret" not in str(notices)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "http://u:secret@localhost:1",
        "mqtt://u:secret@",
        "mqtt://u:secret@localhost:99999",
        "mqtt://u:se/secret@localhost",
        "mqtt://u:secret@localhost/a/+",
        "mqtt://u:secret@localhost?ca=x",
        "mqtts://u:secret@localhost?insecure=1",
        "mqtts://u:secret@localhost?ca=/no/such/file",
    ],
)
def test_bad_urls_are_refused_without_their_password(url):
    with pytest.raises(InputError) as caught:
        parse_broker(url)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_ca_file_as_windows_saves_it(secure, tmp_path, encoding):
    pem = Path(secure[1].split("&")[0].removeprefix("?ca=")).read_text()
    (tmp_path / "ca.pem").write_text(f"# Autorité\n{pem}", encoding=encoding, newline="\r\n")
    assert parse_broker(f"mqtts://localhost?ca={tmp_path}/ca.pem").tls.cert_store_stats()["x509"] == 1
    (tmp_path / "ca.pem").write_text("", encoding=encoding)
    with pytest.raises(InputError, match=r"ca\.pem"):
        parse_broker(f"mqtts://localhost?ca={tmp_path}/ca.pem")


def test_url_defaults():
    assert [str(parse_broker(url)) for url in ("localhost", "mqtts://localhost")] == [
        "localhost:1883",
        "localhost:8883",
    ]


@pytest.mark.parametrize("sensor", ["", "a/b", "#", "x" * 65])
def test_bad_sensor_names(sensor, tmp_path):
    with pytest.raises(InputError, match="--sensor"):
        MqttFeed(Mosquitto(tmp_path).url, sensor, Notices())


def test_a_missing_library_is_explained(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    with pytest.raises(InputError, match="pip install"):
        MqttFeed(Mosquitto(tmp_path).url, "roof", Notices())
