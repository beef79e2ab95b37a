"""A scene as the receiver's sources would give it, and as a SigMF file."""

import itertools
import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdr_pws.arrays import Complexes
from sdr_pws.errors import InputError
from sdr_pws.simulate.scene import SAMPLE_TYPES, Scene, samples
from sdr_pws.sources.sigmf_writer import SigmfWriter, sigmf_paths
from sdr_pws.sources.stream import SAMPLE_LEVELS, Recording, SampleBlock, Tuning

SYNTHETIC_KEY = "sdr_pws:synthetic"


def _stored(block: Complexes, sample_format: str) -> NDArray[Any]:
    kind: np.dtype[Any] = np.dtype(SAMPLE_TYPES[sample_format])
    values = block.view(np.float32).reshape(-1, 2)
    if kind.kind != "f":
        zero, full_scale = SAMPLE_LEVELS[kind]
        values = np.rint(values * full_scale + zero).clip(np.iinfo(kind).min, np.iinfo(kind).max).astype(kind)
    values.flags.writeable = False
    return values


def sample_blocks(scene: Scene, *, start_s: float = 0.0, tuning: Tuning | None = None) -> Iterator[SampleBlock]:
    """`samples`, timed and in the scene's sample format."""
    tuning = tuning or scene.tuning
    count = round(start_s * tuning.rate_hz)
    for block in samples(scene, start_s=start_s, tuning=tuning):
        t = count / tuning.rate_hz
        utc = scene.start_utc and scene.start_utc + timedelta(seconds=t)
        yield SampleBlock(_stored(block, scene.sample_format), t, tuning, utc)
        count += len(block)


@dataclass(frozen=True)
class _SceneRecording:
    scene: Scene
    rate_hz: float
    sample_count: int
    location: None = None
    places: tuple[()] = ()

    def take_notices(self) -> list[tuple[str, str]]:
        return []

    def peek(self, count: int) -> NDArray[Any]:
        first = itertools.takewhile(lambda block: block.t * self.rate_hz <= count, sample_blocks(self.scene))
        return np.concatenate([block.samples for block in first])[:count]

    def blocks(self, rate_hz: float) -> Iterator[SampleBlock]:
        tuning = replace(self.scene.tuning, rate_hz=rate_hz)
        for block in sample_blocks(self.scene):
            yield replace(block, t=block.t * self.rate_hz / rate_hz, tuning=tuning)

    def close(self) -> None:
        """There is nothing to release."""


def recording(scene: Scene) -> Recording:
    """The scene for `receive_recording`, rendered as it is read."""
    return _SceneRecording(scene, scene.tuning.rate_hz, round(scene.duration_s * scene.tuning.rate_hz))


def _describe(scene: Scene) -> str:
    cells = "".join(
        f" PCI {cell.pci}: {cell.prb} resource blocks, {'TDD' if cell.phy.tdd else 'FDD'}, network {cell.plmns[0]}, "
        f"{cell.channel} channel, warnings {[broadcast.warning.message_id for broadcast in cell.broadcasts]}."
        for cell in scene.cells
    )
    return f"Synthetic LTE downlink at {scene.snr_db:g} dB SNR. Never radiate it.{cells}"


def _check_room(scene: Scene, paths: tuple[Path, Path]) -> None:
    folder = paths[0].parent
    if not folder.is_dir():
        raise InputError(f"the folder {str(folder)!r} does not exist; make it, or give another name")
    if taken := next((path for path in paths if path.exists()), None):
        raise InputError(f"{str(taken)!r} exists already; remove it, or give another name")
    size = scene.duration_s * scene.tuning.rate_hz * 2 * np.dtype(SAMPLE_TYPES[scene.sample_format]).itemsize
    if size > (free := shutil.disk_usage(folder).free):
        raise InputError(f"the recording needs {size / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free; make it shorter")


def write_sigmf(scene: Scene, path: str | Path, progress: Callable[[float], None] | None = None) -> Path:
    """Write NAME.sigmf-data and NAME.sigmf-meta, marked as synthetic, and return the second.

    `progress` is told the seconds written. Nothing is overwritten, and nothing is left of a recording that fails.
    """
    paths = meta_path, _ = sigmf_paths(Path(path))
    _check_room(scene, paths)
    blocks = sample_blocks(scene)
    first = next(blocks)
    writer = SigmfWriter(meta_path, first, description=_describe(scene), hardware="none (synthetic)")
    try:
        with closing(writer):
            for block in itertools.chain([first], blocks):
                writer.write(block)
                if progress:
                    progress(block.end_t)
        metadata = json.loads(meta_path.read_text(encoding="utf-8"))
        metadata["global"][SYNTHETIC_KEY] = True
        meta_path.write_text(json.dumps(metadata, indent=4) + "\n", encoding="utf-8")
    except BaseException:
        for written in paths:
            written.unlink(missing_ok=True)
        raise
    return meta_path
