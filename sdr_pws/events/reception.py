"""What the receiver learns from the air. docs/events.md describes each field."""

from dataclasses import dataclass

from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.events.base import CellScopedEvent, Event


@dataclass(frozen=True, kw_only=True)
class SignalQuality:
    """TS 36.214 5.1 on port 0. `frequency_error_hz` is the carrier's distance from the nearest channel."""

    rsrp_dbfs: float
    rsrq_db: float
    sinr_db: float
    frequency_error_hz: float


@dataclass(frozen=True, kw_only=True)
class CellEvent(SignalQuality, CellScopedEvent):
    """A cell's MIB was decoded for the first time. `offset_hz` is its carrier's distance from the tuned frequency."""

    event = "cell"
    duplex: str
    prb: int
    ports: int
    cp: str
    frequency_hz: float | None
    offset_hz: float


@dataclass(frozen=True, kw_only=True)
class ScheduledMessage:
    """One SI message of SIB1's list: the SIBs that it carries, and how often."""

    sibs: tuple[int, ...]
    period_ms: int


@dataclass(frozen=True, kw_only=True)
class Sib1Event(CellScopedEvent):
    """SIB1 was first read, or changed. `warning_sibs` is those of 10, 11 and 12 that it schedules."""

    event = "sib1"
    plmns: tuple[str, ...]
    tac: int
    cell_id: int
    band: int
    value_tag: int
    si_window_ms: int
    schedule: tuple[ScheduledMessage, ...]
    warning_sibs: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class PagingEvent(CellScopedEvent):
    """Paging began to carry these flags. Nothing else of a paging message is kept."""

    event = "paging"
    etws: bool
    cmas: bool
    modification: bool


@dataclass(frozen=True, kw_only=True)
class WarningEvent(PublicWarning, CellScopedEvent):
    """A whole warning, once for each cell and distinct content.

    `plmns`, `tac` and `cell_id` are the cell's, and empty or None if its SIB1 was never read.
    `off_schedule` is true when a segment came outside the SI window that SIB1 gives for it.
    """

    event = "warning"
    plmns: tuple[str, ...] = ()
    tac: int | None = None
    cell_id: int | None = None
    off_schedule: bool = False


@dataclass(frozen=True, kw_only=True)
class WarningTimingEvent(CellScopedEvent):
    """A warning's life on one cell, when it stops or reception ends (`stopped` is then false).

    Times are in seconds of signal, and None for what was never seen. `repeats` counts the SI windows that carried
    its least repeated segment. `missing_segments` is empty for a warning that completed.
    """

    event = "warning_timing"
    sib: int
    message_id: int
    serial_number: int
    paging_t: float | None
    scheduled_t: float | None
    first_segment_t: float
    complete_t: float | None
    last_seen_t: float
    repeats: int
    stopped: bool
    missing_segments: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CellLostEvent(CellScopedEvent):
    """A cell has not been heard since `last_heard_t`. The receiver goes on looking for it."""

    event = "cell_lost"
    last_heard_t: float


@dataclass(frozen=True, kw_only=True)
class BlindEvent(Event):
    """Nothing could be received from `start_t` for `duration_s`: from one cell, or from any if `pci` is None."""

    event = "blind"
    start_t: float
    duration_s: float
    reason: str
    pci: int | None = None
    cell_index: int | None = None


@dataclass(frozen=True, kw_only=True)
class NoticeEvent(Event):
    """Something assumed, repaired or worth changing. `code` is for programs and `message` for people."""

    event = "notice"
    code: str
    message: str


@dataclass(frozen=True, kw_only=True)
class PartialWarning:
    """A warning of which only some segments came. `segment_count` is None until the last one has."""

    sib: int
    message_id: int
    serial_number: int
    received: tuple[int, ...]
    missing: tuple[int, ...]
    segment_count: int | None


@dataclass(frozen=True, kw_only=True)
class CellReport(SignalQuality):
    """What one cell has given so far. `cause` and `advice` are set when its `verdict` is `inconclusive`.

    `windows_read` counts the warning SI windows that were decoded or seen to be empty, of `windows_scheduled`.
    """

    pci: int
    cell_index: int
    frequency_hz: float | None
    prb: int
    plmns: tuple[str, ...]
    followed: bool
    sib1_read: bool
    sibs_scheduled: tuple[int, ...]
    sibs_read: tuple[int, ...]
    windows_scheduled: int
    windows_read: int
    blocks_read: int
    blocks_failed: int
    warnings: int
    incomplete: tuple[PartialWarning, ...]
    blind_s: float
    verdict: str
    cause: str | None = None
    advice: str | None = None
    suggested_center_hz: float | None = None


@dataclass(frozen=True, kw_only=True)
class StatusEvent(Event):
    """A sign of life at a fixed interval, with the totals so far."""

    event = "status"
    cells: tuple[CellReport, ...]
    warnings: int
    blind_s: float


@dataclass(frozen=True, kw_only=True)
class SummaryEvent(Event):
    """The last event. `verdict` is `warnings`, `no_warnings`, `inconclusive` or `no_cell`.

    `cause` (a code) and `advice` (a sentence) explain the last two. `interrupted` is true if the run was stopped early.
    """

    event = "summary"
    verdict: str
    cells: tuple[CellReport, ...]
    warnings: int
    blind_s: float
    cause: str | None = None
    advice: str | None = None
    interrupted: bool = False


@dataclass(frozen=True, kw_only=True)
class ProgressEvent(Event):
    """The signal's clock, 5 to 10 times a second. `fraction` is the share of the input read, if its length is known."""

    event = "progress"
    detail = True
    fraction: float | None = None


@dataclass(frozen=True, kw_only=True)
class BlockEvent(CellScopedEvent):
    """A decoded MIB (`channel` is `bch`) or system information message (`bcch`). Never paging."""

    event = "block"
    detail = True
    channel: str
    sfn: int
    subframe: int
    frequency_hz: float | None
    data: bytes


@dataclass(frozen=True, kw_only=True)
class SegmentEvent(PartialWarning, CellScopedEvent):
    """A new segment of a warning came."""

    event = "segment"
    detail = True


@dataclass(frozen=True, kw_only=True)
class WarningId:
    """What names a warning on the air."""

    sib: int
    message_id: int
    serial_number: int


@dataclass(frozen=True, kw_only=True)
class MeasurementEvent(SignalQuality, CellScopedEvent):
    """One cell over the last `duration_s`: each second while it is followed, and once more at the end.

    `on_air` is the warnings of which a segment was read in that time. `conclusive` is true when no other warning can
    have been sent in it: SIB1 scheduled none, or every window of the warnings was read.
    """

    event = "measurement"
    detail = True
    duration_s: float
    frequency_hz: float | None
    plmns: tuple[str, ...]
    tac: int | None
    cell_id: int | None
    blocks_read: int
    blocks_failed: int
    on_air: tuple[WarningId, ...]
    conclusive: bool
