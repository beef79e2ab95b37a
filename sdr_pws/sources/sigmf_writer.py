"""Writes blocks as a SigMF recording, with a capture segment for each gap or retune."""

import time
from datetime import UTC
from pathlib import Path
from typing import Any

from sigmf import SigMFFile

from sdr_pws import __version__
from sdr_pws.sources.formats import SampleFormat
from sdr_pws.sources.sigmf_reader import DATA, GAP_KEY, META
from sdr_pws.sources.stream import SampleBlock

EXTENSION = {"name": "sdr_pws", "version": "1.0.0", "optional": True}
_SAVE_INTERVAL_S = 5.0


def sigmf_paths(path: Path) -> tuple[Path, Path]:
    """The metadata's and the dataset's paths, from either's or from their stem."""
    stem = path.name.removesuffix(META).removesuffix(DATA).removesuffix(".sigmf")
    return path.parent / (stem + META), path.parent / (stem + DATA)


class SigmfWriter:
    """One rate and sample type, those of `first`. Raises FileExistsError rather than overwrite samples.

    The metadata is written at the start and kept up to date, so that a recording cut off by a crash still opens.
    """

    def __init__(self, path: Path, first: SampleBlock, *, description: str, hardware: str | None = None) -> None:
        self.meta_path, self.data_path = sigmf_paths(path)
        self.sample_count = 0
        self._first = (first.t, first.tuning.rate_hz, first.samples.dtype)
        stored = SampleFormat.of(first.samples.dtype)
        self._global = {
            "core:datatype": stored.name + ("_le" if stored.width > 1 and not stored.big_endian else ""),
            "core:sample_rate": first.tuning.rate_hz,
            "core:recorder": f"sdr-pws {__version__}",
            "core:description": description,
            "core:extensions": [EXTENSION],
            **({"core:hw": hardware} if hardware else {}),
        }
        self._captures: list[dict[str, Any]] = []
        self._annotations: list[dict[str, Any]] = []
        self._gap: str | None = None
        self._unsaved, self._save_due_s = False, 0.0
        self._file = self.data_path.open("xb", buffering=0)

    def fits(self, block: SampleBlock) -> bool:
        return not len(block.samples) or (block.tuning.rate_hz, block.samples.dtype) == self._first[1:]

    def write(self, block: SampleBlock) -> None:
        self._gap = block.gap or self._gap
        if not len(block.samples):
            return
        if self._gap or not self._captures:
            self._begin_capture(block)
        self._gap = None
        if self._unsaved and time.monotonic() >= self._save_due_s:
            self._save()
        data = block.samples.data.cast("B")
        while data:  # an unbuffered write may be short
            data = data[self._file.write(data) :]
        self.sample_count += len(block.samples)

    def annotate(self, start_t: float, end_t: float, fields: dict[str, Any]) -> None:
        """Mark as much of this span of signal time as the recording holds when it is closed."""
        self._annotations.append({"span": (start_t, end_t), **fields})

    def close(self) -> None:
        self._file.close()
        self._save()

    def _begin_capture(self, block: SampleBlock) -> None:
        capture: dict[str, Any] = {"core:sample_start": self.sample_count, "core:global_index": self._index(block.t)}
        if block.tuning.center_hz:
            capture["core:frequency"] = block.tuning.center_hz
        if block.utc:
            capture["core:datetime"] = f"{block.utc.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
        if self._captures:
            capture[GAP_KEY] = self._gap
        self._captures.append(capture)
        self._unsaved = True

    def _index(self, t: float) -> int:
        start_t, rate_hz, _ = self._first
        return max(0, round((t - start_t) * rate_hz))

    def _sample_at(self, t: float) -> int:
        """The sample at this time, or the next one where it lies in a gap."""
        index, end = self._index(t), self.sample_count
        for capture in reversed(self._captures):
            if capture["core:global_index"] <= index:
                return min(end, capture["core:sample_start"] + index - capture["core:global_index"])
            end = capture["core:sample_start"]
        return 0

    def _save(self) -> None:
        annotations = []
        for fields in map(dict, self._annotations):
            start, end = map(self._sample_at, fields.pop("span"))
            annotations.append({"core:sample_start": start, "core:sample_count": end - start, **fields})
        annotations.sort(key=lambda annotation: annotation["core:sample_start"])
        document = {"global": self._global, "captures": self._captures, "annotations": annotations}
        # Replaced whole, so that a full disk leaves the last good metadata.
        draft = self.meta_path.with_name(self.meta_path.name + ".part")
        try:
            draft.write_text(SigMFFile(metadata=document).dumps() + "\n", encoding="utf-8")
            draft.replace(self.meta_path)
        finally:
            draft.unlink(missing_ok=True)
        self._unsaved, self._save_due_s = False, time.monotonic() + _SAVE_INTERVAL_S
