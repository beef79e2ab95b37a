"""An MQTT broker's URL, and a client that is set up for it."""

import os
import ssl
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, unquote, urlsplit

from sdr_pws.errors import InputError
from sdr_pws.textfile import read_text

if TYPE_CHECKING:
    from paho.mqtt.client import Client

PASSWORD_VARIABLE = "SDR_PWS_MQTT_PASSWORD"
DEFAULT_PREFIX = "sdr-pws"
KEEPALIVE_S = 30
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "write mqtt://[USER:PASSWORD@]HOST[:PORT][/PREFIX], or mqtts:// for TLS, with ?ca=FILE if the CA is your own"


@dataclass(frozen=True, kw_only=True)
class Broker:
    """`prefix` starts every topic. `str()` gives the host and port, and never the password."""

    host: str
    port: int
    prefix: str
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    def client(self, client_id: str, *, clean_session: bool = True) -> "Client":
        """Set its callbacks and call `loop_start`: it then connects, and reconnects with back-off."""
        try:
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise InputError("--mqtt needs paho-mqtt 2; install it with: pip install --upgrade paho-mqtt") from None
        client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=clean_session)
        if self.username:
            client.username_pw_set(self.username, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        client.reconnect_delay_set(1, 15)
        client.connect_async(self.host, self.port, KEEPALIVE_S)
        return client


def parse_broker(url: str) -> Broker:
    """Raises InputError, which never quotes the URL, as it may hold a password."""
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        files = dict(parse_qsl(parts.query, keep_blank_values=True, strict_parsing=True))
        if parts.scheme not in _PORTS or not parts.hostname or not port or parts.fragment or "@" in parts.path:
            raise ValueError
        parts.hostname.encode("idna")
    except (KeyError, ValueError):
        raise InputError(f"the URL of --mqtt cannot be read; {_FORM}") from None
    if files and (parts.scheme != "mqtts" or not files.keys() <= {"ca", "cert", "key"}):
        raise InputError("the URL of --mqtt takes only ca, cert and key after its ?, and only with mqtts://")
    prefix = unquote(parts.path).strip("/") or DEFAULT_PREFIX
    if set(prefix) & set("+#") or not prefix.isprintable() or len(prefix) > 200:
        raise InputError("the topic prefix of --mqtt must be at most 200 printable characters, with no + or #")
    return Broker(
        host=parts.hostname,
        port=port,
        prefix=prefix,
        username=unquote(parts.username) if parts.username else None,
        password=unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE),
        tls=_tls_context(files) if parts.scheme == "mqtts" else None,
    )


def _authorities(path: str) -> str:
    """Python takes only ASCII here, and would take an empty string to mean the system's authorities."""
    return read_text(path, what="CA file", max_bytes=4 << 20).encode("ascii", "ignore").decode() + "\n"


def _tls_context(files: dict[str, str]) -> ssl.SSLContext:
    """The broker's certificate and name are always checked."""
    paths = {name: os.path.expanduser(path) for name, path in files.items()}  # noqa: PTH111
    try:
        context = ssl.create_default_context(cadata=_authorities(paths["ca"]) if "ca" in paths else None)
        if "cert" in paths or "key" in paths:
            context.load_cert_chain(paths.get("cert", ""), paths.get("key"), password="")
    except OSError as error:
        reason = "they must be PEM, and the key unencrypted" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"cannot load the TLS files of --mqtt ({', '.join(paths.values())}): {reason}") from None
    return context
