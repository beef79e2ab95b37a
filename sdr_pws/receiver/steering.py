"""Tunes a live radio: to a rate that shows the whole cell, or failing that to where the cell puts its broadcasts."""

import math

from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.phy.ofdm import USABLE_SHARE, subcarriers_in_view
from sdr_pws.receiver.broadcast import BroadcastReader
from sdr_pws.receiver.cells import Receiver
from sdr_pws.receiver.follower import Follower
from sdr_pws.receiver.windows import MessageReader
from sdr_pws.sources.stream import Radio, Tuning
from sdr_pws.units import format_hz

# Enough for the synchronisation signals of a cell that a poor crystal puts well off the middle.
SEARCH_BANDWIDTH_HZ = 2.2e6
_SHORT_STAY_S, _WARNING_STAY_S, _LONGEST_STAY_S = 0.35, 1.6, 30.0
# New cells show only at the carrier's middle.
_HOME_INTERVAL_S = 30.0
_RETUNE_TIMEOUT_S = 3.0


class Steering:
    """`rate_hz` is the user's choice, which is kept to, or None."""

    def __init__(self, radio: Radio, receiver: Receiver, center_hz: float, rate_hz: float | None) -> None:
        self._radio, self._receiver, self._rate_is_free = radio, receiver, rate_hz is None
        self._home = self._asked = Tuning(rate_hz or radio.rate_for(SEARCH_BANDWIDTH_HZ), center_hz)
        self._asked_t = self._home_t = 0.0
        self._arrived_t: float | None = None
        self._stay_s = _SHORT_STAY_S
        self._turn = self._explored = 0
        self._told = False
        radio.tune(self._home)

    def steer(self) -> None:
        history = self._receiver.history
        stretch, t = history.newest, history.end_t
        if not stretch or (stretch.start_t < self._asked_t - 1e-6 and t < self._asked_t + _RETUNE_TIMEOUT_S):
            return
        followers = [follower for follower in self._receiver.active if follower.reader]
        if not followers:
            self._tune(self._home)
            return
        if self._rate_is_free and self._widen(followers):
            return
        follower = max(followers, key=lambda follower: follower.tracker.meter.rsrp_dbfs)
        width = len(subcarriers_in_view(follower.cell._replace(prb=1000), 0.0, stretch.tuning.rate_hz)) - 6
        seen = subcarriers_in_view(follower.cell, follower.carrier_hz - stretch.center_hz, stretch.tuning.rate_hz)
        if len(seen) == follower.cell.subcarriers or not follower.is_heard or not follower.reader:
            return
        if self._arrived_t is None:
            if follower.tracker.time_of(follower.tracker.heard_index) > stretch.start_t:
                self._arrived_t = t
        elif self._may_leave(follower, follower.reader, t - self._arrived_t):
            self._move(follower, follower.reader, seen, width, t)

    def _widen(self, followers: list[Follower]) -> bool:
        assert self._home.center_hz
        reach_hz = max(
            abs(f.carrier_hz - self._home.center_hz) + (6 * f.cell.prb + 6) * SUBCARRIER_HZ for f in followers
        )
        if 2 * reach_hz <= USABLE_SHARE * self._home.rate_hz:
            return False
        if (rate_hz := self._radio.rate_for(2 * reach_hz / USABLE_SHARE)) <= self._home.rate_hz:
            return False
        self._home = Tuning(rate_hz, self._home.center_hz)
        self._receiver.notice("rate_changed", f"Changing to {format_hz(rate_hz, 'S/s')}, to see more of the cell.")
        self._tune(self._home)
        return True

    def _may_leave(self, follower: Follower, reader: BroadcastReader, stayed_s: float) -> bool:
        """A warning whose segments are still coming in is not left."""
        t = self._receiver.history.end_t
        busy = t - follower.ledger.progress_t < max(0.7, 4 * _longest_period_s(reader)) and stayed_s < _LONGEST_STAY_S
        return stayed_s >= self._stay_s and not (busy and follower.ledger.progress_t > t - stayed_s)

    def _move(self, follower: Follower, reader: BroadcastReader, seen: range, width: int, t: float) -> None:
        cell, needed = follower.cell, [reader.sib1_reader, *reader.warning_readers]
        if cell.central.start in seen and cell.central[-1] in seen:
            self._home_t = t
        elif t > self._home_t + _HOME_INTERVAL_S:
            self._stay_s = _SHORT_STAY_S
            self._tune(self._home)
            return
        unserved = [message for message in needed if not self._is_served(follower, message, t)]
        if not unserved:
            return
        self._turn += 1
        message = unserved[self._turn % len(unserved)]
        if message.places and self._turn % 8:  # Now and then the places are doubted, since a message may move.
            others = [place for other in needed if other is not message for place in other.places]
            middle = _middle_for(list(message.places), others, width, self._turn // len(unserved))
        else:
            middle = _tiles(cell.subcarriers, width)[self._explored % len(_tiles(cell.subcarriers, width))]
            self._explored += 1
        middle = min(max(middle, width / 2), cell.subcarriers - width / 2) if width < cell.subcarriers else 6 * cell.prb
        center_hz = round(follower.carrier_hz + (middle - 6 * cell.prb) * SUBCARRIER_HZ, -3)
        # Stays of uneven length cannot keep in step with a warning's cycle, and so miss one segment for ever.
        stay_s = max(_WARNING_STAY_S, 1.2 * message.pattern.period / 1000) * (1 + self._turn % 3 / 7)
        self._stay_s = _SHORT_STAY_S if message is reader.sib1_reader else stay_s
        if not self._told:
            self._told = True
            told = f"The cell is wider than the radio, which is being retuned to its broadcasts, first to {format_hz(center_hz)}."
            self._receiver.notice("retuned", told)
        if abs(center_hz - (self._asked.center_hz or 0)) < 3 * SUBCARRIER_HZ:
            self._arrived_t = t
        else:
            self._tune(Tuning(self._home.rate_hz, center_hz))

    def _is_served(self, follower: Follower, message: MessageReader, t: float) -> bool:
        """Whether the message is being read at this tuning."""
        read_t = -math.inf if message.read_index is None else follower.tracker.time_of(message.read_index)
        return read_t > max(self._asked_t, t - max(1.0, 2.5 * message.pattern.period / 1000))

    def _tune(self, tuning: Tuning) -> None:
        if tuning != self._asked:
            self._asked, self._asked_t, self._arrived_t = tuning, self._receiver.history.end_t, None
            self._radio.tune(tuning)


def _longest_period_s(reader: BroadcastReader) -> float:
    return max((message.pattern.period / 1000 for message in reader.warning_readers), default=0.0)


def _middle_for(places: list[range], others: list[range], width: int, turn: int) -> float:
    """The subcarrier to tune to: one that shows the other messages too if it can, else a part of this one in turn."""
    for chosen in (places + others, places):
        first, stop = min(place.start for place in chosen), max(place.stop for place in chosen)
        if stop - first <= width:
            return (first + stop) / 2
    parts = [place.start + middle for place in dict.fromkeys(places) for middle in _tiles(len(place), width)]
    return parts[turn % len(parts)]


def _tiles(length: int, width: int) -> list[float]:
    """The middles of views that cover this many subcarriers, those at the edges first."""
    count = math.ceil(length / width)
    if count == 1:
        return [length / 2]
    middles = [width / 2 + (length - width) * n / (count - 1) for n in range(count)]
    return sorted(middles, key=lambda middle: -round(abs(middle - length / 2)))
