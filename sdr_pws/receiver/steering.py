"""Tunes a live radio: to a rate that shows the whole cell, or failing that to where the cell puts its broadcasts."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.phy.ofdm import USABLE_SHARE, subcarriers_in_view
from sdr_pws.phy.sounding import sound
from sdr_pws.receiver.broadcast import BroadcastReader
from sdr_pws.receiver.cells import Receiver
from sdr_pws.receiver.follower import Follower
from sdr_pws.receiver.history import Stretch
from sdr_pws.receiver.tracker import MOST_SUBFRAMES, sure_indices
from sdr_pws.receiver.windows import MessageReader
from sdr_pws.sources.stream import Radio, Tuning
from sdr_pws.units import format_hz

# Enough for the synchronisation signals of a cell that a poor crystal puts well off the middle.
SEARCH_BANDWIDTH_HZ = 2.2e6
_SHORT_STAY_S, _WARNING_STAY_S, _LONGEST_STAY_S = 0.35, 1.6, 30.0
# Only the carrier's middle shows new cells, and the frame number after samples have been lost.
_HOME_INTERVAL_S, _UNSURE_INTERVAL_S, _MIB_STAY_S = 30.0, 1.5, 0.75
# Longer than a radio's buffer, whose samples all come before the retune.
_RETUNE_TIMEOUT_S = 6.0
# A cell this near to the frequency that was asked for is the one that was meant.
_MEANT_HZ = 500e3
_NEWEST_S = 0.01


@dataclass
class _Quest:
    """The visits that have been made for one message. `misses` counts those since it was last read, at `good_hz`.

    `followed` counts those to where its grants pointed, and `explored` those that went through the whole carrier.
    """

    visited_t: float = -math.inf
    good_hz: float | None = None
    visits: int = 0
    misses: int = 0
    followed: int = 0
    explored: int = 0


class Steering:
    """Call `steer` after the receiver has had each block. `rate_hz` is the user's choice, which is kept to, or None."""

    def __init__(self, radio: Radio, receiver: Receiver, center_hz: float, rate_hz: float | None) -> None:
        self._radio, self._receiver, self._rate_is_free = radio, receiver, rate_hz is None
        self._home_hz = center_hz
        self._home = self._asked = Tuning(rate_hz or radio.rate_for(SEARCH_BANDWIDTH_HZ), center_hz)
        self._asked_t = self._home_t = self._stale_s = self._relabelled_s = 0.0
        self._left: Stretch | None = None
        self._arrived_t: float | None = None
        self._stay_s = _SHORT_STAY_S
        self._quests: WeakKeyDictionary[MessageReader, _Quest] = WeakKeyDictionary()
        self._told = False
        radio.tune(self._home)

    def steer(self) -> None:
        history = self._receiver.history
        stretch, t = history.newest, history.end_t
        if not stretch or (self._has_old_label(stretch) and t < self._asked_t + _RETUNE_TIMEOUT_S):
            return
        followers = [follower for follower in self._receiver.active if follower.reader]
        follower = max(followers, key=self._claim, default=None)
        if self._arrived_t is None and self._relabel_if_stale(follower, stretch):
            return
        if not follower:
            self._tune(self._home)
            return
        if self._rate_is_free and self._widen(followers):
            return
        if self._arrived_t is None:
            heard_t = follower.tracker.time_of(follower.tracker.heard_index)
            self._arrived_t = t if follower.is_heard and heard_t > stretch.start_t + 2 * _NEWEST_S else None
            return
        seen = subcarriers_in_view(follower.cell, follower.carrier_hz - stretch.center_hz, stretch.tuning.rate_hz)
        if len(seen) == follower.cell.subcarriers or not follower.is_heard or not follower.reader:
            return
        if self._may_leave(follower, follower.reader, t - self._arrived_t):
            width = len(subcarriers_in_view(follower.cell._replace(prb=1000), 0.0, stretch.tuning.rate_hz)) - 6
            self._move(follower, follower.reader, seen, width, t)

    def _claim(self, follower: Follower) -> tuple[bool, float]:
        """The radio serves the strongest cell on the carrier that was asked for."""
        return abs(follower.carrier_hz - self._home_hz) < _MEANT_HZ, follower.tracker.meter.rsrp_dbfs

    def _has_old_label(self, stretch: Stretch) -> bool:
        return self._left is not None and stretch.tuning == self._left.tuning

    def _relabel_if_stale(self, follower: Follower | None, stretch: Stretch) -> bool:
        """Whether the newest samples are still those of the tuning that was left, as rtl_tcp's are for a while.

        They get their true label back before there are enough of them for the search to find a cell a second time, at
        a frequency where there is none. With no cell to tell by, they are taken to be as late as they were before.
        """
        left = self._left
        if not left or left.tuning.rate_hz != stretch.tuning.rate_hz or left.tuning == stretch.tuning:
            return False
        relabelled_s = self._relabelled_s + stretch.end_t - stretch.start_t
        if follower and _shows_cell(follower, stretch, left.center_hz):
            self._stale_s = relabelled_s
        elif relabelled_s > 1.5 * self._stale_s or (follower and _shows_cell(follower, stretch, stretch.center_hz)):
            return False
        stretch.tuning, stretch.center_hz, self._relabelled_s = left.tuning, left.center_hz, relabelled_s
        return True

    def _widen(self, followers: list[Follower]) -> bool:
        reach_hz = max(abs(f.carrier_hz - self._home_hz) + (6 * f.cell.prb + 6) * SUBCARRIER_HZ for f in followers)
        if 2 * reach_hz <= USABLE_SHARE * self._home.rate_hz:
            return False
        if (rate_hz := self._radio.rate_for(2 * reach_hz / USABLE_SHARE)) <= self._home.rate_hz:
            return False
        self._home = Tuning(rate_hz, self._home_hz)
        self._receiver.notice("rate_changed", f"Changing to {format_hz(rate_hz, 'S/s')}, to see more of the cell.")
        self._tune(self._home)
        return True

    def _may_leave(self, follower: Follower, reader: BroadcastReader, stayed_s: float) -> bool:
        """A warning whose segments are still coming in is not left."""
        idle_s = self._receiver.history.end_t - follower.ledger.progress_t
        period_s = max(map(_period_s, reader.warning_readers), default=0.0)
        busy = idle_s < min(max(0.7, 4 * period_s), stayed_s) and stayed_s < _LONGEST_STAY_S
        return stayed_s >= self._stay_s and not busy

    def _move(self, follower: Follower, reader: BroadcastReader, seen: range, width: int, t: float) -> None:
        cell, needed = follower.cell, [reader.sib1_reader, *reader.warning_readers]
        if cell.central.start in seen and cell.central[-1] in seen:
            self._home_t = t
        elif t > self._home_t + (_HOME_INTERVAL_S if reader.frames_sure else _UNSURE_INTERVAL_S):
            self._go(self._home_hz, _SHORT_STAY_S if reader.frames_sure else _MIB_STAY_S)
            return
        elif not reader.frames_sure:
            return
        # A warning's short segments may be readable where its long ones are not.
        unserved, incomplete = [], bool(follower.ledger.partials(t))
        for message in needed:
            quest = self._quests.setdefault(message, _Quest())
            if self._is_served(follower, message, t) and not (incomplete and message is not reader.sib1_reader):
                quest.visited_t, quest.good_hz, quest.misses = t, self._asked.center_hz, 0
            else:
                unserved.append(message)
        if not unserved:
            return
        message = min(unserved, key=lambda message: self._quests[message].visited_t)
        others = [place for other in needed if other is not message for place in other.places]
        quest, places = self._quests[message], list(message.places)
        stay_s = _SHORT_STAY_S if message is reader.sib1_reader else _warning_stay_s(message, quest)
        if message is not reader.sib1_reader and not quest.visits and not places:
            # A warning that has just been scheduled most likely lies where SIB1 does.
            center_hz, stay_s = self._asked.center_hz or self._home_hz, _SHORT_STAY_S + 1.2 * _period_s(message)
        elif quest.good_hz and not quest.misses and not (others and _span(places + others, width)):
            center_hz = quest.good_hz
        else:
            middle, edge = _next_middle(quest, places, others, cell.subcarriers, width), min(width / 2, 6 * cell.prb)
            middle = min(max(middle, edge), cell.subcarriers - edge)
            center_hz = round(follower.carrier_hz + (middle - 6 * cell.prb) * SUBCARRIER_HZ, -3)
        quest.visited_t, quest.visits, quest.misses = t, quest.visits + 1, quest.misses + 1
        if not self._told and center_hz != self._asked.center_hz:
            self._told = True
            told = "The cell is wider than the radio, which is being retuned to its broadcasts"
            self._receiver.notice("retuned", f"{told}, first to {format_hz(center_hz)}.")
        self._go(center_hz, stay_s)

    def _is_served(self, follower: Follower, message: MessageReader, t: float) -> bool:
        """Whether the message is being read at this tuning."""
        assert self._arrived_t is not None
        read_t = -math.inf if message.read_index is None else follower.tracker.time_of(message.read_index)
        return read_t > max(self._arrived_t - 0.05, t - max(1.0, 2.5 * _period_s(message)))

    def _go(self, center_hz: float, stay_s: float) -> None:
        self._stay_s = stay_s
        if abs(center_hz - (self._asked.center_hz or 0)) < 3 * SUBCARRIER_HZ:
            self._arrived_t = self._receiver.history.end_t
        else:
            self._tune(Tuning(self._home.rate_hz, center_hz))

    def _tune(self, tuning: Tuning) -> None:
        if tuning != self._asked:
            history = self._receiver.history
            self._asked, self._asked_t, self._arrived_t, self._left = tuning, history.end_t, None, history.newest
            self._relabelled_s = 0.0
            self._radio.tune(tuning)


def _shows_cell(follower: Follower, stretch: Stretch, true_center_hz: float) -> bool:
    """Whether the stretch's newest samples have the cell's pilots, if the radio was really tuned here."""
    tracker = follower.tracker
    first = tracker.index_at(max(stretch.start_t, stretch.end_t - _NEWEST_S)) + 1
    fix = tracker.clock.fix._replace(carrier_hz=follower.carrier_hz + stretch.center_hz - true_center_hz)
    grids, seen = tracker.pilots(fix, sure_indices(follower.cell, first, MOST_SUBFRAMES))
    return bool(grids) and sound(grids, follower.cell, seen).present


def _period_s(message: MessageReader) -> float:
    return message.pattern.period / 1000


def _warning_stay_s(message: MessageReader, quest: _Quest) -> float:
    """Stays of uneven length cannot keep in step with a warning's cycle, and so miss one segment for ever."""
    return max(_WARNING_STAY_S, 1.2 * _period_s(message)) * (1 + quest.visits % 3 / 7)


def _next_middle(quest: _Quest, places: list[range], others: list[range], subcarriers: int, width: int) -> float:
    """The subcarrier to tune to. A place may be a wrong guess or out of date, so a missed message is sought afresh."""
    if places and (quest.misses < 2 or quest.misses % 4 == 0):
        quest.followed += 1
        return _middle_for(places, others, width, quest.followed - 1)
    # The places of the other messages have been tried already.
    tiles = sorted(_tiles(subcarriers, width), key=lambda tile: any(_shows(tile, width, place) for place in others))
    quest.explored += 1
    return tiles[(quest.explored - 1) % len(tiles)]


def _middle_for(places: list[range], others: list[range], width: int, turn: int) -> float:
    """A middle that shows the other messages too if it can, else a part of this one in turn."""
    if span := _span(places + others, width) or _span(places, width):
        return (span.start + span.stop) / 2
    parts = [place.start + middle for place in dict.fromkeys(reversed(places)) for middle in _tiles(len(place), width)]
    return parts[turn % len(parts)]


def _shows(middle: float, width: int, place: range) -> bool:
    return middle - width / 2 <= place.start and place.stop <= middle + width / 2


def _span(places: list[range], width: int) -> range | None:
    """From the first of these places to the last, if one view holds that."""
    span = range(min(place.start for place in places), max(place.stop for place in places))
    return span if len(span) <= width else None


def _tiles(length: int, width: int) -> list[float]:
    """The middles of views that cover this many subcarriers, those at the edges first."""
    count = math.ceil(length / width)
    if count == 1:
        return [length / 2]
    middles = [width / 2 + (length - width) * n / (count - 1) for n in range(count)]
    return sorted(middles, key=lambda middle: -round(abs(middle - length / 2)))
