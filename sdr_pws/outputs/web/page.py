"""The output that the page watches, and what the page may do to it."""

import secrets
import threading
import time
from copy import copy
from pathlib import Path
from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.events import Event
from sdr_pws.handset import Handset, with_alerts
from sdr_pws.outputs.web.board import Board
from sdr_pws.outputs.web.phone import change_setting, phone_state
from sdr_pws.outputs.web.replay import SPEEDS, Tape
from sdr_pws.outputs.web.server import Server
from sdr_pws.safetext import one_line

# A page asks again as soon as it is answered, since a hidden tab's timers can sleep for a minute. So the answer waits:
# this long when only the clock and measurements move, and at most this long when nothing does.
_REFRESH_S, _HEARTBEAT_S = 0.25, 2.0
_SHORTEST_WAIT_S = 0.05


class WebPage:
    """Serves the page at `url` until it is closed. `handle` only notes the event: no browser can make it wait.

    With no `port` it takes the usual one, or a free one if that is taken.
    """

    def __init__(self, handset: Handset, *, live: bool, source: str, port: int | None = None) -> None:
        self._live, self._piped = live, source == "-"
        self._source = "" if self._piped else one_line(source if live else Path(source).name)
        self._lock = threading.Lock()
        self._handset, self._board = handset, Board()
        # Names one pass through the signal, since each numbers its alerts from 1.
        self._run = secrets.token_hex(4)
        self._events = 0
        self._tape = Tape()
        self._player_lock = threading.Lock()
        self._player: threading.Thread | None = None
        self._hurry = threading.Event()
        self._closing = threading.Event()
        actions = {"/acknowledge": self._acknowledge, "/setting": self._set, "/play": self._play, "/skip": self._skip}
        self._server = Server(port, self._state, actions)
        self.url = self._server.url

    def handle(self, event: Event) -> None:
        with self._lock:
            if not self._live:
                self._tape.add(event)
            self._board.handle(event)
            self._events += 1

    def close(self) -> None:
        """Pages that are waiting get the last state first."""
        if not self._closing.is_set():
            self._closing.set()
            self._server.stop()
            self._skip({})

    def _version(self) -> tuple[str, str]:
        """What has changed: the handset and the warnings, and anything at all."""
        with self._lock:
            return f"{self._run}.{self._board.revision}", str(self._events)

    def _state(self, query: dict[str, str]) -> dict[str, Any]:
        """What is new since the `revision` and `tick` of the page's last answer."""
        started_s = time.monotonic()
        while query.get("revision") and not self._closing.wait(_SHORTEST_WAIT_S):
            revision, tick = self._version()
            wait_s = _HEARTBEAT_S if tick == query.get("tick") else _REFRESH_S
            if not query["revision"].startswith(f"{revision}.") or time.monotonic() - started_s >= wait_s:
                break
        revision, tick = self._version()
        with self._lock:
            run, handset, receiver = self._run, self._handset, self._board.to_dict()
            broadcasts = [copy(broadcast) for broadcast in self._board.broadcasts]
            replay = {"duration_s": self._tape.duration_s, "too_long": self._tape.too_long, "speeds": SPEEDS}
        view = handset.view()
        # The handset hears of a cell's network just after the page does.
        revision += f".{view.profile.name}"
        state: dict[str, Any] = {"run": run, "revision": revision, "tick": tick, "receiver": receiver}
        state |= {"source": self._source, "replay": None if self._live else {**replay, "piped": self._piped}}
        if revision == query.get("revision"):
            return state
        return {**state, "phone": phone_state(view), "broadcasts": [row.to_dict() for row in reversed(broadcasts)]}

    def _touch(self) -> None:
        with self._lock:
            self._board.revision += 1

    def _acknowledge(self, body: dict[str, Any]) -> None:
        with self._lock:
            run, handset = self._run, self._handset
        if type(body.get("id")) is not int:
            raise InputError("give the id of an alert")
        if body.get("run") == run:  # or the user saw another alert of that number
            handset.acknowledge(body["id"])
            self._touch()

    def _set(self, body: dict[str, Any]) -> None:
        with self._player_lock:
            change_setting(self._handset, body.get("name"), body.get("value"))
        self._touch()

    def _play(self, body: dict[str, Any]) -> None:
        """Show the recording again, to an empty handset with the present settings. No other output hears of it."""
        if body.get("speed") not in SPEEDS:
            raise InputError(f"the speed is one of {', '.join(map(str, SPEEDS))}")
        with self._player_lock:
            if self._tape.duration_s is None:
                raise InputError("only a recording that has been read to its end can be played again")
            self._finish_playing()
            handset, self._hurry = self._handset.blank_copy(), threading.Event()
            with self._lock:
                self._handset, self._board, self._run = handset, Board(), secrets.token_hex(4)
            self._player = threading.Thread(target=self._show_tape, args=[body["speed"]], name="replay", daemon=True)
            self._player.start()

    def _show_tape(self, speed: float) -> None:
        for event in with_alerts(self._tape.play(speed, self._hurry), self._handset):
            with self._lock:
                self._board.handle(event)
                self._events += 1

    def _skip(self, body: dict[str, Any]) -> None:
        with self._player_lock:
            self._finish_playing()

    def _finish_playing(self) -> None:
        self._hurry.set()
        if self._player:
            self._player.join()
