"""What a recording's header, metadata or name says about its samples."""

from dataclasses import dataclass
from datetime import datetime

from sdr_pws.sources.formats import SampleFormat

Notice = tuple[str, str]
# A start time outside these years comes from an unset clock or a damaged field.
PLAUSIBLE_YEARS = range(1990, 2200)


@dataclass(frozen=True)
class Segment:
    """A run of samples: `size` bytes from byte `offset`, or all the rest if `size` is None.

    `first_sample` and `global_index` count samples in the file and in the radio's stream, lost ones included.
    `gap` is set where the file itself says that the run does not follow on.
    `may_be_trailer` marks what follows a WAV's stated length in a pipe: more samples, or a further chunk.
    """

    offset: int = 0
    size: int | None = None
    center_hz: float | None = None
    utc: datetime | None = None
    first_sample: int = 0
    global_index: int | None = None
    gap: str | None = None
    may_be_trailer: bool = False
    location: tuple[float, float] | None = None


@dataclass(frozen=True)
class Layout:
    """Where the samples are and what they are. None stands for what the file does not say."""

    segments: tuple[Segment, ...] = (Segment(),)
    format: SampleFormat | None = None
    rate_hz: float | None = None
    channels: int = 1
    location: tuple[float, float] | None = None
    notices: tuple[Notice, ...] = ()
