"""HTTP on the loopback address, for the page alone: a page of any other site can neither read nor change anything."""

import json
import os
import re
import socketserver
import sys
import threading
import time
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl

from sdr_pws.errors import InputError
from sdr_pws.handset import SIGNALS, signal_wav

ADDRESS = "127.0.0.1"
USUAL_PORT = 4370
MAX_CONNECTIONS = 64
MAX_BODY_BYTES = 4096
_SOCKET_TIMEOUT_S = 10
_LAST_ANSWERS_S = 0.3

# A name that another site's owner can point at this machine (DNS rebinding) is not among these. The port is free, so
# that a tunnel may change it.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.I)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "X-DNS-Prefetch-Control": "off",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_SIGNAL_PATHS = {f"/signals/{name}.wav": name for name in SIGNALS}

State = Callable[[dict[str, str]], dict[str, Any]]
Action = Callable[[dict[str, Any]], None]


class Server(socketserver.ThreadingTCPServer):
    """Serves from threads of its own. `state` answers `GET /state`, and `actions` take JSON posted to their paths."""

    daemon_threads = True
    # On Windows this would let two programs share the port.
    allow_reuse_address = os.name != "nt"
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, port: int | None, state: State, actions: Mapping[str, Action]) -> None:
        self.state, self.actions = state, actions
        self.files = {
            f"/{file.name}": (file.read_bytes(), f"{_TYPES[kind]}; charset=utf-8")
            for file in (files(__package__) / "static").iterdir()
            if (kind := file.name.rpartition(".")[2]) in _TYPES
        }
        self.files["/"] = self.files.pop("/index.html")
        self.watched = False
        self._room = threading.BoundedSemaphore(MAX_CONNECTIONS)
        try:
            super().__init__((ADDRESS, USUAL_PORT if port is None else port), _Handler)
        except OSError as error:
            if port is not None:
                raise InputError(f"cannot serve the page on port {port}: {error.strerror}; choose another") from None
            super().__init__((ADDRESS, 0), _Handler)
        self.url = f"http://{ADDRESS}:{self.server_address[1]}/"
        threading.Thread(target=self.serve_forever, args=[0.1], name="web", daemon=True).start()

    def stop(self) -> None:
        if self.watched:
            time.sleep(_LAST_ANSWERS_S)
        self.shutdown()
        self.server_close()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._room.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._room.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # A browser may leave at any moment.
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = _SOCKET_TIMEOUT_S

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        # A link on another site may open the page, which that site then cannot see.
        opened = path == "/" and self.headers.get("Sec-Fetch-Dest") == "document"
        if not self._is_own_host() or not (opened or self._is_own_page()):
            self._refuse(HTTPStatus.FORBIDDEN, f"open the page at {self.server.url}")
        elif path == "/state":
            self.server.watched = True
            self._send_json(HTTPStatus.OK, self.server.state(dict(parse_qsl(query))))
        elif path in self.server.files:
            self._send(HTTPStatus.OK, *self.server.files[path])
        elif path in _SIGNAL_PATHS:
            self._send(HTTPStatus.OK, signal_wav(_SIGNAL_PATHS[path]), "audio/wav")
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        # Read before any refusal, or closing the socket could discard the answer.
        fits = re.fullmatch("[0-9]{1,9}", length) and int(length) <= MAX_BODY_BYTES
        body = self.rfile.read(int(length)) if fits else None
        if not (self._is_own_host() and self._is_own_page() and "Origin" in self.headers):
            self._refuse(HTTPStatus.FORBIDDEN, "only the page itself may change anything")
        elif self.path not in self.server.actions:
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such action")
        elif body is None or self.headers.get_content_type() != "application/json":
            self._refuse(HTTPStatus.BAD_REQUEST, f"send JSON of at most {MAX_BODY_BYTES} bytes")
        else:
            try:
                self.server.actions[self.path](_json_object(body))
            except InputError as error:
                self._refuse(HTTPStatus.BAD_REQUEST, str(error))
            else:
                self._send_json(HTTPStatus.OK, {})

    def version_string(self) -> str:
        return "sdr-pws"

    def log_message(self, format: str, *args: Any) -> None:
        """Standard error is for the receiver."""

    def end_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        super().end_headers()

    def _is_own_host(self) -> bool:
        hosts = self.headers.get_all("Host", [])
        return len(hosts) == 1 and _OWN_HOST.fullmatch(hosts[0]) is not None

    def _is_own_page(self) -> bool:
        """Browsers set both headers themselves. Another port of this machine is another site."""
        own = f"http://{self.headers['Host']}"
        site = self.headers.get("Sec-Fetch-Site", "none")
        return self.headers.get("Origin", own) == own and site in ("same-origin", "none")

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._send_json(status, {"error": message})

    def _send_json(self, status: HTTPStatus, value: dict[str, Any]) -> None:
        self._send(status, json.dumps(value, separators=(",", ":")).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, content_type: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        value = json.loads(body)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise InputError("send a JSON object")
    return value
