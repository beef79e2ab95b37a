"""Keeps the samples round each warning as annotated SigMF."""

import itertools
import queue
import shutil
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from sdr_pws.errors import InputError
from sdr_pws.events import Event, WarningEvent
from sdr_pws.safetext import one_line
from sdr_pws.sources.sigmf_writer import SigmfWriter, sigmf_paths
from sdr_pws.sources.stream import SampleBlock

BEFORE_S = 10.0
AFTER_S = 3.0
LONGEST_S = 60.0
HISTORY_BYTES = 256 << 20
# Saving stops short of a full disk, which would stop the database and the logs too.
RESERVE_BYTES = 1 << 30


def _to_stderr(message: str) -> None:
    print(f"sdr-pws: {one_line(message)}", file=sys.stderr)


class IqSaver:
    """Give `tap` every block and `handle` every event, on one thread. A recording is written on another.

    A recording runs from `before_s` ahead of a warning, or as much as fits in `history_bytes`, to `after_s` past it.
    A further warning in that time extends it, to LONGEST_S at most. At most twice `history_bytes` wait for the disk;
    past that the recording ends early. Nothing here raises once it is made: `report` is told of each file and fault.
    """

    def __init__(
        self,
        folder: str | Path,
        *,
        before_s: float = BEFORE_S,
        after_s: float = AFTER_S,
        history_bytes: int = HISTORY_BYTES,
        report: Callable[[str], None] = _to_stderr,
    ) -> None:
        self._folder = Path(folder)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=self._folder):
                pass
        except OSError as error:
            raise InputError(f"cannot save samples in {str(folder)!r}: {error.strerror}; name another folder") from None
        self._before_s, self._after_s, self._history_limit = before_s, after_s, history_bytes
        self._report = report
        self._history: deque[SampleBlock] = deque()
        self._history_bytes = 0
        self._until_t: float | None = None  # set while a recording is open
        self._start_t = 0.0
        # Each count has one thread that writes it, so their difference needs no lock.
        self._bytes_queued = self._bytes_done = 0
        # A warning opens a recording or is added to it, a block extends it, and None ends it.
        self._work: queue.Queue[WarningEvent | SampleBlock | None] = queue.Queue()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="save-iq", daemon=True)
        self._thread.start()

    def tap(self, block: SampleBlock) -> None:
        if self._until_t is not None and block.t >= self._until_t:
            self._end()
        if not len(block.samples):
            return
        last = self._history[-1] if self._history else block
        if (last.tuning.rate_hz, last.samples.dtype) != (block.tuning.rate_hz, block.samples.dtype):
            self._end()  # SigMF has one rate for a whole recording
            self._history.clear()
            self._history_bytes = 0
        self._history.append(block)
        self._history_bytes += block.samples.nbytes
        while len(self._history) > 1 and (
            self._history_bytes > self._history_limit or self._history[0].end_t < block.end_t - self._before_s
        ):
            self._history_bytes -= self._history.popleft().samples.nbytes
        self._send(block)

    def handle(self, event: Event) -> None:
        if not isinstance(event, WarningEvent) or not self._history:
            return
        if self._until_t is not None and event.t + self._after_s > self._start_t + LONGEST_S:
            self._end()
        is_new = self._until_t is None
        if is_new and self._backlog_bytes() > self._history_limit:
            self._report(f"the disk is too slow, so the samples round warning {event.message_id} were not saved")
            return
        self._until_t = max(event.t + self._after_s, self._until_t or 0.0)
        self._work.put(event)
        if is_new:
            self._start_t = self._history[0].t
            for block in self._history:
                self._send(block)

    def close(self) -> None:
        """Waits for what is queued to be written."""
        self._end()
        self._history.clear()
        self._closing = True
        self._work.put(None)
        self._thread.join()

    def _backlog_bytes(self) -> int:
        return self._bytes_queued - self._bytes_done

    def _send(self, block: SampleBlock) -> None:
        if self._until_t is None:
            return
        if self._backlog_bytes() > 2 * self._history_limit:
            self._report("the disk is too slow, so the recording of a warning ends early")
            self._end()
            return
        self._bytes_queued += block.samples.nbytes
        self._work.put(block)

    def _end(self) -> None:
        if self._until_t is not None:
            self._until_t = None
            self._work.put(None)

    def _run(self) -> None:
        clip: _Clip | None = None
        while not (self._closing and self._work.empty() and clip is None):
            match item := self._work.get():
                case WarningEvent():
                    clip = clip or _Clip(self._folder, self._report)
                    clip.warnings.append(item)
                case SampleBlock():
                    assert clip
                    clip.write(item)
                    self._bytes_done += item.samples.nbytes
                case None if clip:
                    clip.finish()
                    clip = None


class _Clip:
    """One recording, on the writing thread. After a fault it keeps what it has and takes no more."""

    def __init__(self, folder: Path, report: Callable[[str], None]) -> None:
        self.warnings: list[WarningEvent] = []
        self._folder, self._report = folder, report
        self._writer: SigmfWriter | None = None
        self._start_t = 0.0
        self._failed = False

    def write(self, block: SampleBlock) -> None:
        if self._failed:
            return
        try:
            if shutil.disk_usage(self._folder).free < RESERVE_BYTES:
                raise OSError(f"less than {RESERVE_BYTES / 2**30:g} GiB is free")
            if self._writer is None:
                description = "An LTE downlink round the public warnings that the annotations name"
                self._writer, self._start_t = SigmfWriter(self._free_name(), block, description=description), block.t
            self._writer.write(block)
        except OSError as error:
            self._fail(error)

    def finish(self) -> None:
        if self._writer is None:
            return
        for warning in self.warnings:
            self._writer.annotate(self._start_t, warning.t, _annotation(warning))
        try:
            self._writer.close()
        except OSError as error:
            self._fail(error)
        else:
            self._report(f"saved the samples round warning {self.warnings[0].message_id} as {self._writer.meta_path}")

    def _fail(self, error: OSError) -> None:
        self._failed = True
        self._report(f"cannot save samples in {str(self._folder)!r}: {error.strerror or error}")

    def _free_name(self) -> Path:
        first = self.warnings[0]
        instant = (first.utc or datetime.now(UTC)).astimezone(UTC)
        stem = f"{instant:%Y%m%dT%H%M%SZ}_pci{first.pci}_{first.message_id}-{first.serial_number}"
        names = (self._folder / (stem if copy == 1 else f"{stem}_{copy}") for copy in itertools.count(1))
        return next(name for name in names if not any(path.exists() for path in sigmf_paths(name)))


def _annotation(warning: WarningEvent) -> dict[str, object]:
    """It spans the samples up to where the warning was complete."""
    return {
        "core:label": f"SIB{warning.sib} {warning.message_id}",
        "core:comment": one_line(warning.text or warning.etws_type or ""),
        "core:generator": "sdr-pws",
        "sdr_pws:warning": warning.to_dict(),
    }
