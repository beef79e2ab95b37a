"""A ration of costly searches, by the signal's clock and not the computer's, so that a replay always gives the same."""

from sdr_pws.receiver.history import History

# A search of every grant, or of PDSCH without one, takes a few milliseconds.
_SHARED_PER_S, _SHARED_SAVED = 60.0, 240.0
_OWN_PER_S, _OWN_SAVED, _LEAST_PER_S = 40.0, 80.0, 2.0
_PATIENCE_S = 2.0


class Budget:
    """What all the messages of all the cells may spend together."""

    def __init__(self, history: History) -> None:
        self._history, self._t, self._saved = history, 0.0, _SHARED_SAVED

    def share(self) -> "Share":
        return Share(self)

    def spend(self) -> bool:
        t = self._history.end_t
        self._t, self._saved = t, min(self._saved + (t - self._t) * _SHARED_PER_S, _SHARED_SAVED)
        enough = self._saved >= 1
        self._saved -= enough
        return enough


class Share:
    """What one message may spend. It dwindles while the message gives no block. Times are subframe indices."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._saved = budget, _OWN_SAVED
        self._index: int | None = None
        self._fruitless_s = 0.0

    def available(self, index: int) -> int:
        elapsed_s = 0.0 if self._index is None else max(index - self._index, 0) / 1000
        self._index, self._fruitless_s = index, self._fruitless_s + elapsed_s
        rate = max(_OWN_PER_S / (1 + self._fruitless_s / _PATIENCE_S), _LEAST_PER_S)
        self._saved = min(self._saved + elapsed_s * rate, _OWN_SAVED)
        return int(self._saved)

    def spend(self, index: int) -> bool:
        enough = self.available(index) >= 1 and self._budget.spend()
        self._saved -= enough
        return enough

    def rewarded(self, index: int) -> None:
        self.available(index)
        self._fruitless_s = 0.0
