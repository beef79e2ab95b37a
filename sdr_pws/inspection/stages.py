"""What `sdr_pws.inspect` gives. docs/api.md describes each field."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sdr_pws.arrays import Complexes, Floats
from sdr_pws.errors import InputError
from sdr_pws.events import BlockEvent, CellEvent, NoticeEvent, SummaryEvent, WarningEvent
from sdr_pws.rrc.messages import Sib1

# The elements of these are for everyone. Of all others only the power is kept.
BROADCAST_LABELS = ("pilot", "pss", "sss", "pbch", "pcfich", "pdcch", "sib1", "si", "warning")
LABELS = (*BROADCAST_LABELS, "paging", "phich", "other control", "other data", "uplink", "unknown")
_LONGEST_SHOWN = 70


class _Record:
    """Its arrays are read-only, and it prints as a table of contents."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={_brief(value)}' for name, value in vars(self).items())})"


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<{value.dtype}{list(value.shape)}>"
    if len(shown := repr(value)) <= _LONGEST_SHOWN:
        return shown
    return f"<{len(value)} items>" if isinstance(value, tuple) else f"<{type(value).__name__}>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Spectrum(_Record):
    """The power in 15 kHz, which is one subcarrier, at each distance from the tuned frequency. Both are [bin]."""

    offsets_hz: Floats
    power_dbfs: Floats
    level_dbfs: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Spectrogram(_Record):
    """`power_dbfs` is [column, bin], in 15 kHz, and NaN where no samples came. Column n starts at n * `step_s`."""

    step_s: float
    offsets_hz: Floats
    power_dbfs: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Synchronisation(_Record):
    """Correlations at `offset_hz`, added over `half_frames`, each as a multiple of its own mean.

    `pss` is [sector, lag], for a symbol that starts `lags_s` after `t`. Noise seldom passes `noise_level` in it.
    `sss` is [group], for the sector of `pci`. Both of these are None if no SSS stood out.
    """

    t: float
    offset_hz: float
    half_frames: int
    lags_s: Floats
    pss: Floats
    noise_level: float
    sss: Floats | None
    pci: int | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Grid(_Record):
    """Two frames from the even frame `sfn`, which starts at `t`. Each array is [symbol, subcarrier].

    `labels` indexes LABELS, and `seen` is what the radio had in view. `received` and `equalised` are zero in all that
    is not broadcast, paging included, and `equalised` in the pilots and synchronisation signals too.
    `cfis` is each subframe's, or None.
    """

    t: float
    sfn: int
    cfis: tuple[int | None, ...]
    labels: NDArray[np.uint8]
    seen: NDArray[np.bool_]
    power_dbfs: Floats
    received: Complexes
    equalised: Complexes

    def mask(self, label: str) -> NDArray[np.bool_]:
        """Which elements have this label and were seen."""
        if label not in LABELS:
            raise InputError(f"{label!r:.40} is no label of the grid; give one of {', '.join(LABELS)}")
        return self.seen & (self.labels == LABELS.index(label))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Channel(_Record):
    """`response` is [port, time, frequency], NaN where it was not seen. `offsets_hz` are from the carrier.

    `echoes_db` is the power at each of `delays_s`, against the strongest.
    """

    times_s: NDArray[np.float64]
    offsets_hz: Floats
    response: Complexes
    delays_s: Floats
    echoes_db: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Copy(_Record):
    """One sending of a block of system information. `kind` is `sib1`, `si` or `warning`.

    `entry` is the place in SIB1's schedule of the window that it lies in. `data` is the block, if this copy decodes by
    itself. `soft_bits` is [stream, bit]: the block's own bits, then the turbo code's two streams of parity.
    """

    t: float
    sfn: int
    subframe: int
    kind: str
    entry: int | None
    resource_blocks: tuple[int, ...]
    block_bits: int
    redundancy_version: int
    soft_bits: Floats
    data: bytes | None


@dataclass(frozen=True, kw_only=True)
class Window:
    """An SI window: the time in which the message at place `entry` of SIB1's schedule may be sent."""

    t: float
    duration_s: float
    entry: int
    sibs: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Inspection(_Record):
    """A recording, with one of its cells seen closely from `start_t` to `end_t`. A stage not reached is None or empty.

    `summary`, `notices`, `spectrogram` and `warnings` are of the whole recording. With `mirrored`, the cell lies at
    minus its offset in the spectrum.
    """

    name: str
    rate_hz: float
    center_hz: float | None
    start_t: float
    end_t: float
    summary: SummaryEvent
    notices: tuple[NoticeEvent, ...]
    spectrum: Spectrum
    spectrogram: Spectrogram
    sync: Synchronisation | None
    mirrored: bool = False
    cell: CellEvent | None = None
    sib1: Sib1 | None = None
    grid: Grid | None = None
    channel: Channel | None = None
    windows: tuple[Window, ...] = ()
    copies: tuple[Copy, ...] = ()
    blocks: tuple[BlockEvent, ...] = ()
    warnings: tuple[WarningEvent, ...] = ()
