"""Finished runs in SQLite. docs/store.md describes the format; only the parent process writes it."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from harness.config.plan import Cell
from harness.study.columns import COPIED_FROM_RESULT
from harness.sweep.tasks import BatchResult, RunRecord
from solvers.errors import InputError

_APPLICATION_ID = int.from_bytes(b"MKCP")
_LOCK_SECONDS = 120
_OLDEST_SQLITE = 3, 24  # the first with ON CONFLICT
_FORMAT_1 = (
    "CREATE TABLE sweeps (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL)",
    "CREATE TABLE machines (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE)",
    """CREATE TABLE cells (
        id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, identity TEXT NOT NULL, version TEXT NOT NULL)""",
    """CREATE TABLE runs (
        cell INTEGER NOT NULL REFERENCES cells, edition INTEGER NOT NULL,
        sweep INTEGER NOT NULL REFERENCES sweeps, machine INTEGER NOT NULL REFERENCES machines,
        run INTEGER NOT NULL, seed INTEGER NOT NULL, objective NUMERIC NOT NULL, cpu_seconds REAL NOT NULL,
        evaluations INTEGER NOT NULL, columns BLOB NOT NULL, upper_bound NUMERIC, optimal INTEGER NOT NULL,
        history BLOB, PRIMARY KEY (cell, run, edition))""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
)
_FORMAT_2 = (
    "ALTER TABLE sweeps ADD COLUMN unfinished INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE cells ADD COLUMN since INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE runs ADD COLUMN trajectory BLOB",
    "ALTER TABLE runs ADD COLUMN late INTEGER",
    "CREATE TABLE inputs (version TEXT NOT NULL, path TEXT NOT NULL, hash TEXT NOT NULL, PRIMARY KEY (version, path))",
)
_FORMAT_3 = tuple(
    f"ALTER TABLE runs ADD COLUMN {column}"
    for column in ("diversity BLOB", "measures TEXT", "reproducible INTEGER", "warning TEXT")
)
_FORMAT_4 = ("ALTER TABLE runs ADD COLUMN stopped_by TEXT", "ALTER TABLE runs ADD COLUMN series BLOB")
_MIGRATIONS = {1: _FORMAT_1, 2: _FORMAT_2, 3: _FORMAT_3, 4: _FORMAT_4}  # besides the columns that declare a format
FORMAT = max(*_MIGRATIONS, *(column.in_store_since or 1 for column in COPIED_FROM_RESULT))
STORED_FIELDS = (*RunRecord._fields[:-1], *(column.name for column in COPIED_FROM_RESULT))
_RECORDINGS = "trajectory", "diversity"  # a run is made again for one that it lacks, and keeps the other
_OF_CELL = "runs JOIN cells ON cell = cells.id AND edition >= since AND key = ? AND run < ?"
_READ_FIELDS = *STORED_FIELDS, "machine"
_READ = f"""SELECT {", ".join(STORED_FIELDS)}, name, MAX(edition)
            FROM {_OF_CELL} JOIN machines ON machine = machines.id GROUP BY run ORDER BY run"""


class _Inconsistent(sqlite3.DatabaseError):
    sqlite_errorname = "SQLITE_CORRUPT"


class Store:
    def __init__(self, path: Path | None, only_looking: bool = False) -> None:
        """Open or create a store. With no path it lives in memory; `only_looking` works on a copy there."""
        self._path, self._sweep = path, 0
        if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            raise InputError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and the store needs 3.24. Use a newer one."
            )
        with self._explained():
            if path is not None and path.exists():
                _check_header(path)
            elif path is not None and not only_looking:
                path.parent.mkdir(parents=True, exist_ok=True)
            # The default rollback journal, as a write-ahead log does not work on a cluster's network disk.
            place = ":memory:" if only_looking or not path else path
            self._database = sqlite3.connect(place, timeout=_LOCK_SECONDS, isolation_level=None)
            if only_looking and path and path.exists():
                with closing(sqlite3.connect(path, timeout=_LOCK_SECONDS)) as original:
                    original.backup(self._database)
            if self._value("PRAGMA quick_check(1)") != "ok":
                raise _Inconsistent("its pages are inconsistent")
            if self._value("PRAGMA user_version") < FORMAT:
                self._migrate()

    def _migrate(self) -> None:
        with self._writing():
            current = self._value("PRAGMA user_version")  # read again, since another sweep may have come first
            for number in range(current + 1, FORMAT + 1):
                for statement in _migration_to(number):
                    self._database.execute(statement)
            self._database.execute(f"PRAGMA user_version = {FORMAT}")

    def close(self) -> None:
        self._database.close()

    def stored_runs(self, cells: Sequence[Cell], fresh: bool) -> dict[str, set[int]]:
        """Those that a sweep may reuse, by key. A fresh one takes just what an interrupted fresh one left."""
        query = f"SELECT run, length(trajectory), diversity IS NOT NULL, MAX(edition) FROM {_OF_CELL} GROUP BY run"
        stored: dict[str, set[int]] = {}
        with self._explained(), self.reading():
            for cell in cells:
                rows = (
                    ()
                    if fresh and not self._is_being_refreshed(cell)
                    else self._database.execute(query, (cell.key, cell.runs))
                )
                stored[cell.key] = {
                    run
                    for run, trajectory, has_diversity, _ in rows
                    if (trajectory != 0 or run >= cell.trajectories) and (has_diversity or run >= cell.diversity)
                }
        return stored

    def _is_being_refreshed(self, cell: Cell) -> bool:
        query = "SELECT COUNT(*) FROM cells JOIN sweeps ON since = sweeps.id WHERE key = ? AND unfinished"
        return bool(self._value(query, cell.key))

    def begin_sweep(self, provenance: dict[str, Any], cells: Sequence[Cell], fresh: bool) -> None:
        """A fresh sweep starts a new edition of its cells, and their older runs are never reported again."""
        with self._explained(), self._writing():
            self._database.execute(
                "INSERT INTO sweeps (provenance, unfinished) VALUES (?, ?)", (json.dumps(provenance), fresh)
            )
            self._sweep = self._value("SELECT last_insert_rowid()")
            rows = ((cell.key, cell.identity, cell.version) for cell in cells)
            self._database.executemany("INSERT OR IGNORE INTO cells (key, identity, version) VALUES (?, ?, ?)", rows)
            renewed = [(self._sweep, cell.key) for cell in cells if fresh and not self._is_being_refreshed(cell)]
            self._database.executemany("UPDATE cells SET since = ? WHERE key = ?", renewed)

    def finish_sweep(self, cells: Sequence[Cell]) -> None:
        query = "UPDATE sweeps SET unfinished = 0 WHERE unfinished AND id = (SELECT since FROM cells WHERE key = ?)"
        with self._explained(), self._writing():
            self._database.executemany(query, ((cell.key,) for cell in cells))

    def add(self, outcome: BatchResult) -> None:
        """A run that is there already stays, unless it was computed again for a recording that it lacked."""
        if not outcome.finished:
            return
        fields = ("sweep", "machine", *STORED_FIELDS)
        updates = {name: f"excluded.{name}" for name in fields} | {
            name: f"CASE WHEN length(excluded.{name}) > 0 OR columns != excluded.columns "
            f"THEN excluded.{name} ELSE {name} END"
            for name in _RECORDINGS
        }
        insert = f"""INSERT INTO runs (cell, edition, {", ".join(fields)})
            SELECT id, MAX(since, COALESCE((SELECT MAX(edition) FROM runs WHERE cell = cells.id AND run = ?4), 0)),
            {", ".join(f"?{i + 2}" for i in range(len(fields)))} FROM cells WHERE key = ?1
            ON CONFLICT (cell, run, edition) DO UPDATE SET {", ".join(map(" = ".join, updates.items()))}
            WHERE (length(trajectory) = 0 AND length(excluded.trajectory) > 0)
            OR (diversity IS NULL AND excluded.diversity IS NOT NULL)"""
        with self._explained(), self._writing():
            self._database.execute("INSERT OR IGNORE INTO machines (name) VALUES (?)", (outcome.machine,))
            machine = self._value("SELECT id FROM machines WHERE name = ?", outcome.machine)
            rows = ((key, self._sweep, machine, *run[:-1], *run.copied) for key, run in outcome.finished)
            self._database.executemany(insert, rows)
            self._database.executemany("INSERT OR REPLACE INTO inputs VALUES (?, ?, ?)", outcome.inputs)

    def inputs_of(self, version: str) -> dict[str, str]:
        """The files that runs of this version were seen to read, with their hashes."""
        with self._explained():
            return dict(self._database.execute("SELECT path, hash FROM inputs WHERE version = ?", (version,)))

    def retire(self, version: str) -> None:
        """Never report the runs of this version again, since a file that they read has changed."""
        with self._explained(), self._writing():
            self._database.execute("INSERT INTO sweeps (provenance) VALUES (?)", (json.dumps({"retired": version}),))
            self._database.execute("UPDATE cells SET since = last_insert_rowid() WHERE version = ?", (version,))
            self._database.execute("DELETE FROM inputs WHERE version = ?", (version,))

    def read(self, key: str, runs: int) -> dict[str, Sequence[Any]]:
        """The latest edition of each of a cell's first runs: a column for each field of Run, and `machine`."""
        with self._explained():
            rows = self._database.execute(_READ, (key, runs)).fetchall()
        return dict(zip(_READ_FIELDS, zip(*rows, strict=True) if rows else [()] * len(_READ_FIELDS), strict=False))

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Many queries under one lock, which on a network disk is slow to take."""
        self._database.execute("BEGIN")
        with self._database:
            yield

    def _value(self, query: str, *parameters: Any) -> Any:
        return self._database.execute(query, parameters).fetchall()[0][0]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self._database.execute("BEGIN IMMEDIATE")
        with self._database:
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                fix = "The disk may be full. What was stored is safe: free some space and repeat the command."
            elif code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")) or isinstance(error, OSError):
                fix = "It and its folder must be writable. Change that, or choose another store=."
            elif code.startswith("SQLITE_BUSY"):
                fix = "Another program keeps it locked. Close that and repeat the command."
            elif code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or str(error).startswith("no such "):
                fix = "It is damaged, and was left as it is. Restore a copy, or choose another store=."
            else:
                fix = f"SQLite {sqlite3.sqlite_version} refused it. Try another store=, such as one on a local disk."
            raise InputError(
                f"Cannot use the store {self._path} ({getattr(error, 'strerror', error)}). {fix}"
            ) from error


def _migration_to(number: int) -> list[str]:
    """Return the SQL statements that bring a store from the previous format to the format of this number."""
    statements = list(_MIGRATIONS.get(number, ()))
    for column in COPIED_FROM_RESULT:
        if column.in_store_since == number and number > 1:
            sql_type = "TEXT" if column.dtype is object else "NUMERIC"
            statements.append(f"ALTER TABLE runs ADD COLUMN {column.name} {sql_type}")
    return statements


def _check_header(path: Path) -> None:
    """Read-only, as SQLite may write to a file just by opening it. Closing a plain `open` would drop our locks."""
    try:
        address = f"{path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, timeout=_LOCK_SECONDS, uri=True)) as database:
            query = "SELECT * FROM pragma_application_id, pragma_user_version, pragma_page_count"
            application, version, pages = database.execute(query).fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_READONLY_ROLLBACK":  # a killed writer's journal: opening repairs it
            return
        if error.sqlite_errorname != "SQLITE_NOTADB":
            raise
        application, version, pages = 0, 0, 1
    if (pages or path.stat().st_size) and application != _APPLICATION_ID:
        raise InputError(f"{path} is not a run store, or is damaged. It was left as it is. Choose another store=.")
    if version > FORMAT:
        raise InputError(
            f"The store {path} has format {version}, from a newer release; this one reads up to {FORMAT}. "
            "It was left as it is. Upgrade, or choose another store=."
        )
