"""A ration of costly searches, by the signal's clock and not the computer's, so that a replay always gives the same.

Work is counted in hypotheses, and named in the milliseconds that they take on a desktop computer.
"""

from sdr_pws.receiver.history import History

_SHARED_MS_PER_S, _SHARED_SAVED_MS = 200.0, 1500.0
_OWN_MS_PER_S, _OWN_SAVED_MS, _LEAST_MS_PER_S = 120.0, 400.0, 5.0
_PATIENCE_S = 2.0


class Budget:
    """What all the messages of all the cells may spend together."""

    def __init__(self, history: History) -> None:
        self._history, self._t, self._saved_ms = history, 0.0, _SHARED_SAVED_MS

    def saved_ms(self) -> float:
        t = self._history.end_t
        self._t, self._saved_ms = t, min(self._saved_ms + (t - self._t) * _SHARED_MS_PER_S, _SHARED_SAVED_MS)
        return self._saved_ms

    def charge(self, work_ms: float) -> None:
        self._saved_ms -= work_ms


class Share:
    """What one message may spend, which dwindles while it gives no block. Times are subframe indices.

    One that is not `urgent` leaves half of the budget to the others.
    """

    def __init__(self, budget: Budget, urgent: bool) -> None:
        self._budget, self._saved_ms = budget, _OWN_SAVED_MS
        self._reserve_ms = 0.0 if urgent else _SHARED_SAVED_MS / 2
        self._index: int | None = None
        self._fruitless_s = 0.0
        self._last_work_ms = 5.0

    def searches_left(self, index: int) -> int:
        elapsed_s = 0.0 if self._index is None else max(index - self._index, 0) / 1000
        self._index, self._fruitless_s = index, self._fruitless_s + elapsed_s
        ms_per_s = max(_OWN_MS_PER_S / (1 + self._fruitless_s / _PATIENCE_S), _LEAST_MS_PER_S)
        self._saved_ms = min(self._saved_ms + elapsed_s * ms_per_s, _OWN_SAVED_MS)
        saved_ms = min(self._saved_ms, self._budget.saved_ms() - self._reserve_ms)
        return max(int(saved_ms / self._last_work_ms), 0)

    def affords(self, work_ms: float) -> bool:
        """Take work that is no search of one subframe from the whole budget, if that has it to spare."""
        enough = self._budget.saved_ms() - work_ms > self._reserve_ms
        self._budget.charge(work_ms * enough)
        return enough

    def charge(self, work_ms: float) -> None:
        self._saved_ms -= work_ms
        self._budget.charge(work_ms)
        self._last_work_ms = min(max(work_ms, 0.1), _OWN_SAVED_MS / 4)

    def reward(self, index: int) -> None:
        self.searches_left(index)
        self._fruitless_s = 0.0
