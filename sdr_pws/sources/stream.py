"""What every recording and radio hands to the receiver: timed blocks of samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sdr_pws.errors import InputError

MIN_RATE_HZ = 1.92e6
MAX_RATE_HZ = 61.44e6

# Zero level and full scale of each type that a block may hold. Sources convert any other type to one of these.
SAMPLE_LEVELS: dict[np.dtype[Any], tuple[float, float]] = {
    np.dtype(np.uint8): (127.5, 127.5),
    np.dtype(np.int8): (0.0, 128.0),
    np.dtype(np.int16): (0.0, 32768.0),
    np.dtype(np.float32): (0.0, 1.0),
}


def check_rate(rate_hz: float, what: str, cure: str = "") -> float:
    """The rate, if the receiver can use it. A radio's read-back rate may miss a limit by a rounding error."""
    if not MIN_RATE_HZ * (1 - 1e-4) <= rate_hz <= MAX_RATE_HZ * (1 + 1e-4):
        shown = f"{rate_hz / 1e6:g} MS/s" if abs(rate_hz) >= 1e5 else f"{rate_hz:g} S/s"
        raise InputError(f"{what} is {shown}, and LTE needs {MIN_RATE_HZ / 1e6:g} to {MAX_RATE_HZ / 1e6:g} MS/s{cure}")
    return float(rate_hz)


@dataclass(frozen=True)
class Tuning:
    """A sample rate, and the frequency at the middle of the samples' spectrum if it is known."""

    rate_hz: float
    center_hz: float | None = None


@dataclass(frozen=True)
class SampleBlock:
    """Consecutive samples, in their stored type.

    `samples` is read-only, C-contiguous with shape (n, 2), I then Q, of a type in SAMPLE_LEVELS, and finite.
    The receiver keeps it for a while, so the source must not reuse its memory.
    `t` is the first sample's time in seconds from the start of the stream, lost time included.
    `utc` is the same instant, where the source knows it.
    `gap` names the reason when the block does not follow on from the one before ("overflow", "reconnect", "retune",
    "segment", ...). The jump in `t` is then the source's best estimate of the time lost, and may be zero.
    """

    samples: NDArray[Any]
    t: float
    tuning: Tuning
    utc: datetime | None = None
    gap: str | None = None

    @property
    def end_t(self) -> float:
        return self.t + len(self.samples) / self.tuning.rate_hz


class Recording(Protocol):
    """A file or pipe. `rate_hz` is None when nothing states it, and the receiver then tries the usual rates."""

    @property
    def rate_hz(self) -> float | None: ...

    @property
    def sample_count(self) -> int | None:
        """None for a pipe."""

    @property
    def location(self) -> tuple[float, float] | None:
        """Latitude and longitude in degrees, from the metadata."""

    @property
    def places(self) -> Sequence[tuple[float, tuple[float, float]]]:
        """Each location with the time from which it holds. `blocks` adds those of later segments as it reads them."""

    def take_notices(self) -> list[tuple[str, str]]:
        """What was assumed or skipped since the last call, as (code, sentence for the user)."""

    def peek(self, count: int) -> NDArray[Any]:
        """Up to `count` first samples, shaped as in a block. `blocks` still starts from the first."""

    def blocks(self, rate_hz: float) -> Iterator[SampleBlock]:
        """The whole recording, once, in blocks of 20 to 80 ms."""

    def close(self) -> None: ...


class Radio(Protocol):
    """A receiving radio. It reads on its own thread into a bounded buffer, and reconnects by itself."""

    def rate_for(self, bandwidth_hz: float) -> float:
        """The rate to ask for to see this much spectrum, or the radio's highest dependable rate if none does."""

    def tune(self, tuning: Tuning) -> None:
        """Ask for a tuning, before or while `blocks` runs. Blocks carry what the radio really gave.

        The first block labelled with the new tuning has `gap="retune"`. A radio that acknowledges nothing (rtl_tcp)
        may go on sending samples of the old tuning under the new label for a while.
        """

    def take_notices(self) -> list[tuple[str, str]]:
        """What happened to the radio since the last call, as (code, sentence for the user)."""

    def blocks(self) -> Iterator[SampleBlock]:
        """Blocks of about 10 ms until `close`. While the radio is away, an empty one a second keeps time going."""

    def close(self) -> None:
        """End `blocks`. Safe from any thread and from a signal handler."""
