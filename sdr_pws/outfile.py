"""Files that a user names for output: refused before the work starts, and written whole or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from sdr_pws.errors import InputError

# Other spellings of an ending, which are taken but not offered.
_ALIASES = (".htm", ".json")


def check_path(path: Path, suffixes: Collection[str], *, replace: bool) -> None:
    name = repr(str(path))
    if path.suffix.lower() not in suffixes:
        *others, last = (suffix for suffix in suffixes if suffix not in _ALIASES)
        raise InputError(f"the ending of {name} names no format; use {', '.join(others)} or {last}")
    if not path.parent.is_dir():
        raise InputError(f"the folder of {name} does not exist; make it, or name another")
    if path.exists() and not (replace and path.is_file()):
        cure = ", or add --force to replace it" if path.is_file() else ""
        raise InputError(f"{name} exists; name another file{cure}")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A draft to write to, which becomes `path` if nothing goes wrong."""
    draft = path.with_name(f".sdr-pws-{os.getpid()}.part")
    try:
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{str(path)!r} cannot be written: {error.strerror}") from None
