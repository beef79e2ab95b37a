"""Opening a history file, and writing to it."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from sdr_pws import __version__
from sdr_pws.errors import InputError
from sdr_pws.events import Event
from sdr_pws.events.base import plain
from sdr_pws.outputs.store import schema
from sdr_pws.outputs.store.writers import WRITERS, encodable

_LOCK_WAIT_S = 10
_MAGIC = b"SQLite format 3\0"
_APPLICATION_ID_BYTES = slice(68, 72)


@dataclass(frozen=True, kw_only=True)
class Run:
    """One `listen` (`live`) or `decode` of one sensor. `source` names its radio or recording.

    `origin` names a run that must be stored only once: `mqtt:...` from `collect`, and `file:...` from `batch`.
    """

    id: int
    sensor: str
    source: str
    live: bool
    release: str
    started_utc: str
    origin: str | None = None

    @property
    def kind(self) -> str:
        return "live" if self.live else "collected" if (self.origin or "").startswith("mqtt:") else "replay"


def run_of(row: sqlite3.Row) -> Run:
    values = {field.name: row[field.name] for field in fields(Run)}
    return Run(**{**values, "live": bool(row["live"])})


def default_path() -> Path:
    """The history in the user's data folder."""
    import platformdirs

    return platformdirs.user_data_path("sdr-pws", appauthor=False) / "history.db"


class Store:
    """An open history, for one thread at a time. Opening raises InputError, and leaves a refused file as it was.

    With `read_only` nothing in the file changes: one of an earlier release is upgraded in a temporary copy, and one
    that does not exist is refused or, with `missing_ok`, read as empty.
    """

    def __init__(self, path: str | Path | None = None, *, read_only: bool = False, missing_ok: bool = False) -> None:
        self.path = default_path() if path is None else Path(path).expanduser()
        with self.explained("opened"):
            if read_only and missing_ok and not self.path.exists():
                self.connection = sqlite3.connect(":memory:")
            else:
                self._check_header(read_only)
                self.connection = self._connect(read_only)
            try:
                self._prepare(read_only)
            except BaseException:
                self.connection.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def explained(self, verb: str) -> Iterator[None]:
        """Turn a failure of the file into one line for the user."""
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"history {str(self.path)!r} cannot be {verb}: {cause}") from None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing. One that is begun inside another is a part of it."""
        if self.connection.in_transaction:
            yield self.connection
            return
        self.connection.execute("BEGIN IMMEDIATE")
        with self.connection:
            yield self.connection

    def start_run(self, *, sensor: str, source: str = "", live: bool = False, origin: str | None = None) -> Run:
        """A new run, or the one that has this `origin` already."""
        with self.explained("written"), self.transaction() as connection:
            if row := connection.execute("SELECT * FROM runs WHERE origin = ?", (origin,)).fetchone():
                return run_of(row)
            run = Run(
                id=0,
                sensor=encodable(sensor),
                source=encodable(source),
                live=live,
                release=__version__,
                started_utc=plain(datetime.now(UTC)),
                origin=origin,
            )
            return replace(run, id=self._insert_run(run))

    def write(self, run: Run, events: Iterable[Event]) -> None:
        """Store those of the events that have a writer, all or none. Raises sqlite3.Error."""
        with self.transaction() as connection:
            self._insert_run(run)  # the user may have deleted it while it goes on
            for event in events:
                if writer := WRITERS.get(type(event)):
                    writer(connection, run.id, event)

    def sync(self) -> None:
        """Put what is written in the main file and on the disk, where it outlives a power cut too."""
        self.connection.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def _insert_run(self, run: Run) -> int:
        cursor = self.connection.execute(
            """INSERT OR IGNORE INTO runs (id, sensor, source, live, release, started_utc, origin)
            VALUES (nullif(:id, 0), :sensor, :source, :live, :release, :started_utc, :origin)""",
            asdict(run),
        )
        return cursor.lastrowid or 0

    def _check_header(self, read_only: bool) -> None:
        """By hand, because SQLite may roll back or checkpoint another program's database just by opening it."""
        name = repr(str(self.path))
        if not self.path.exists():
            if read_only:
                raise InputError(f"history {name} does not exist; check its name")
            self.path.parent.mkdir(parents=True, exist_ok=True)
            return
        if not self.path.is_file():
            raise InputError(f"history {name} is not a file; name one, such as history.db")
        with self.path.open("rb") as file:
            header = file.read(100)
        ours = header.startswith(_MAGIC) and int.from_bytes(header[_APPLICATION_ID_BYTES]) == schema.APPLICATION_ID
        if header and not ours:
            raise InputError(f"{name} is not an sdr-pws history, and was left as it is; name another file")

    def _connect(self, read_only: bool) -> sqlite3.Connection:
        def connect(query: str) -> sqlite3.Connection:
            uri = f"{self.path.resolve().as_uri()}?{query}"
            return sqlite3.connect(uri, uri=True, timeout=_LOCK_WAIT_S, isolation_level=None, check_same_thread=False)

        connection = connect("mode=rw" if read_only else "mode=rwc")
        try:
            schema.version_of(connection)
        except sqlite3.Error as error:
            connection.close()
            # On a read-only disk SQLite cannot make its index of the log, but without a log none is needed.
            cannot_write = error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
            if not (read_only and cannot_write) or Path(f"{self.path}-wal").exists():
                raise
            return connect("mode=ro&immutable=1")
        return connection

    def _prepare(self, read_only: bool) -> None:
        version, known = schema.version_of(self.connection), len(schema.MIGRATIONS)
        if version > known:
            raise InputError(
                f"history {str(self.path)!r} has schema version {version}, and this release reads up to {known}; "
                "upgrade sdr-pws or name another file"
            )
        if read_only and version < known:
            file, self.connection = self.connection, sqlite3.connect("", isolation_level=None, check_same_thread=False)
            file.backup(self.connection)
            file.close()
        schema.migrate(self.connection)
        self.connection.row_factory = sqlite3.Row
        self.connection.execute("PRAGMA foreign_keys = ON")
        if read_only:
            self.connection.execute("PRAGMA query_only = ON")
            return
        # Only now, so that the application's mark is in the main file. Another process may be doing the same.
        with suppress(sqlite3.OperationalError):
            self.connection.execute("PRAGMA journal_mode = WAL")
        self.connection.execute("PRAGMA synchronous = NORMAL")
        self.connection.execute("PRAGMA secure_delete = ON")
