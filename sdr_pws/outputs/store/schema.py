"""The tables, as the steps that build them. A released step never changes: a change is a new step."""

import sqlite3

APPLICATION_ID = int.from_bytes(b"SPWS")

# Step N takes a database from version N-1 to N. An `event` column holds the event as `--json` prints it; the columns
# beside it are for queries. Rows of a run go with it, by ON DELETE CASCADE.
MIGRATIONS: list[tuple[str, ...]] = [
    (
        """CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            sensor TEXT NOT NULL,
            source TEXT NOT NULL,
            live INTEGER NOT NULL,
            release TEXT NOT NULL,
            started_utc TEXT NOT NULL,
            origin TEXT UNIQUE,
            verdict TEXT,
            summary TEXT
        )""",
        """CREATE TABLE warnings (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            pci INTEGER NOT NULL,
            cell_index INTEGER NOT NULL,
            plmn TEXT,
            sib INTEGER NOT NULL,
            message_id INTEGER NOT NULL,
            serial_number INTEGER NOT NULL,
            text TEXT,
            data BLOB NOT NULL,
            area_data BLOB NOT NULL,
            event TEXT NOT NULL
        )""",
        "CREATE INDEX warnings_of_run ON warnings (run_id)",
        "CREATE INDEX warnings_by_name ON warnings (message_id, serial_number)",
        """CREATE TABLE decisions (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            warning_id INTEGER REFERENCES warnings ON DELETE CASCADE,
            alert_id INTEGER NOT NULL,
            t REAL NOT NULL,
            utc TEXT,
            presented INTEGER NOT NULL,
            reason TEXT NOT NULL,
            acknowledged_t REAL,
            event TEXT NOT NULL
        )""",
        "CREATE INDEX decisions_of_run ON decisions (run_id, alert_id)",
        "CREATE INDEX decisions_of_warning ON decisions (warning_id)",
        """CREATE TABLE timings (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            message_id INTEGER NOT NULL,
            event TEXT NOT NULL
        )""",
        "CREATE INDEX timings_of_run ON timings (run_id)",
        """CREATE TABLE positions (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            latitude REAL,
            longitude REAL,
            accuracy_m REAL
        )""",
        "CREATE INDEX positions_of_run ON positions (run_id, t)",
        """CREATE TABLE measurements (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            latitude REAL,
            longitude REAL,
            accuracy_m REAL,
            duration_s REAL NOT NULL,
            pci INTEGER NOT NULL,
            cell_index INTEGER NOT NULL,
            frequency_hz REAL,
            plmns TEXT NOT NULL,
            tac INTEGER,
            cell_id INTEGER,
            rsrp_dbfs REAL,
            rsrq_db REAL,
            sinr_db REAL,
            blocks_read INTEGER NOT NULL,
            blocks_failed INTEGER NOT NULL,
            on_air TEXT NOT NULL,
            conclusive INTEGER NOT NULL
        )""",
        "CREATE INDEX measurements_of_run ON measurements (run_id, t)",
        # The numbers of the MQTT messages that each collected run has had, so that a repeat is known.
        """CREATE TABLE sequences (
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            sequence INTEGER NOT NULL,
            PRIMARY KEY (run_id, sequence)
        ) WITHOUT ROWID""",
    ),
]


def version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection) -> None:
    """Bring a database up to date, wholly or not at all."""
    if version_of(connection) >= len(MIGRATIONS):
        return
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        # Read again under the lock: another process may have just done this.
        for version in range(version_of(connection), len(MIGRATIONS)):
            for statement in MIGRATIONS[version]:
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {version + 1}")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
