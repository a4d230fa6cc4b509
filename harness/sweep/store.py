"""The store, which keeps finished runs in an SQLite file. Only the coordinator writes to it.

Runs are never deleted. Instead, each run belongs to an edition of its cell: 0 at first, and later the id of the sweep
that started the cell afresh. A cell's `since` is its oldest edition that still counts, and of the editions that count,
a query takes the latest. `store_schema.py` has the tables, and docs/contributing/storage.md describes them.
"""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from harness.config.plan import Cell
from harness.study.columns import COPIED_FROM_RESULT
from harness.sweep.store_schema import APPLICATION_ID, CURRENT_FORMAT, migration_to
from harness.sweep.tasks import BatchResult, RunRecord
from solvers.errors import InputError

_LOCK_TIMEOUT_SECONDS = 120
_MIN_SQLITE_VERSION = (3, 24)  # the first with ON CONFLICT

# The columns of the table `runs` that come from a RunRecord, with its last field spread out.
STORED_FIELDS = (*RunRecord._fields[:-1], *(column.name for column in COPIED_FROM_RESULT))
_OPTIONAL_RECORDINGS = ("trajectory", "diversity")  # a run is made again if it lacks one that a sweep asks for

# These take a cell's key and its number of runs. With MAX(edition), SQLite takes the other values from the same row.
_RUNS_OF_CELL = "runs JOIN cells ON cell = cells.id AND edition >= since AND key = ? AND run < ?"
_SELECT_RECORDINGS = f"""SELECT run, length(trajectory), diversity IS NOT NULL, MAX(edition)
    FROM {_RUNS_OF_CELL} GROUP BY run"""
_SELECT_RUNS = f"""SELECT {", ".join(STORED_FIELDS)}, name, MAX(edition)
    FROM {_RUNS_OF_CELL} JOIN machines ON machine = machines.id GROUP BY run ORDER BY run"""


class _FailedIntegrityCheck(sqlite3.DatabaseError):
    """SQLite's check found damage. This error is explained like those that SQLite raises for a corrupt file."""

    sqlite_errorname = "SQLITE_CORRUPT"


class Store:
    """An open store. Trouble with its file is raised as an InputError that says what to do."""

    def __init__(self, path: Path | None, use_copy: bool = False) -> None:
        """Open or create a store, and migrate it to the current format.

        If `path` is None, the store lives in memory. With `use_copy`, all work is done on a copy in memory, so the file
        is neither created nor changed.
        """
        self._path = path
        self._sweep_id = 0  # set by `begin_sweep`
        if sqlite3.sqlite_version_info < _MIN_SQLITE_VERSION:
            raise InputError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and the store needs 3.24 or later. "
                "Use a Python with a newer SQLite."
            )
        with self._explaining_errors():
            self._database = _connect(path, use_copy)
            if self._query_value("PRAGMA quick_check(1)") != "ok":
                raise _FailedIntegrityCheck("its pages are inconsistent")
            if self._query_value("PRAGMA user_version") < CURRENT_FORMAT:
                self._migrate()

    def _migrate(self) -> None:
        """Bring the store to the current format, in one transaction."""
        with self._writing():
            # The format is read again under the lock, since another sweep may have migrated the store first.
            stored_format = self._query_value("PRAGMA user_version")
            for format_number in range(stored_format + 1, CURRENT_FORMAT + 1):
                for statement in migration_to(format_number):
                    self._database.execute(statement)
            self._database.execute(f"PRAGMA user_version = {CURRENT_FORMAT}")

    def close(self) -> None:
        """Close the connection to the database."""
        self._database.close()

    def reusable_runs(self, cells: Sequence[Cell], fresh: bool) -> dict[str, set[int]]:
        """Return the numbers of the stored runs that a sweep may reuse, by the key of the cell.

        A run is not reusable if it lacks a trajectory or a diversity that the cell asks for. A fresh sweep reuses only
        what an interrupted fresh sweep left.
        """
        reusable: dict[str, set[int]] = {cell.key: set() for cell in cells}
        with self._explaining_errors(), self.reading():
            for cell in cells:
                if fresh and not self._has_unfinished_fresh_sweep(cell):
                    continue
                rows = self._database.execute(_SELECT_RECORDINGS, (cell.key, cell.runs))
                for run, trajectory_length, has_diversity, _ in rows:
                    # A run of format 1 has NULL for its trajectory, and is reused without one.
                    lacks_trajectory = run < cell.trajectories and trajectory_length == 0
                    lacks_diversity = run < cell.diversity and not has_diversity
                    if not lacks_trajectory and not lacks_diversity:
                        reusable[cell.key].add(run)
        return reusable

    def _has_unfinished_fresh_sweep(self, cell: Cell) -> bool:
        """Return whether the cell's current edition was begun by a fresh sweep that has not been finished."""
        query = "SELECT COUNT(*) FROM cells JOIN sweeps ON since = sweeps.id WHERE key = ? AND unfinished"
        return bool(self._query_value(query, cell.key))

    def begin_sweep(self, provenance: dict[str, Any], cells: Sequence[Cell], fresh: bool) -> None:
        """Register a sweep and its cells. The runs that are added from now on belong to this sweep.

        A fresh sweep starts a new edition of its cells, so their older runs are never reported again. If a cell has an
        edition that an interrupted fresh sweep began, that edition is continued instead.
        """
        with self._explaining_errors(), self._writing():
            self._database.execute(
                "INSERT INTO sweeps (provenance, unfinished) VALUES (?, ?)", (json.dumps(provenance), fresh)
            )
            self._sweep_id = self._query_value("SELECT last_insert_rowid()")
            rows = ((cell.key, cell.identity, cell.store_version) for cell in cells)
            self._database.executemany("INSERT OR IGNORE INTO cells (key, identity, version) VALUES (?, ?, ?)", rows)
            if fresh:
                editions = [(self._sweep_id, cell.key) for cell in cells if not self._has_unfinished_fresh_sweep(cell)]
                self._database.executemany("UPDATE cells SET since = ? WHERE key = ?", editions)

    def finish_sweep(self, cells: Sequence[Cell]) -> None:
        """Mark as finished the fresh sweeps that began these cells' editions, so that the next one starts anew."""
        query = "UPDATE sweeps SET unfinished = 0 WHERE unfinished AND id = (SELECT since FROM cells WHERE key = ?)"
        with self._explaining_errors(), self._writing():
            self._database.executemany(query, ((cell.key,) for cell in cells))

    def add(self, result: BatchResult) -> None:
        """Store the finished runs of a batch and the files that they read, in one transaction.

        A run that is stored already stays as it is, unless it was made again for a recording that it lacked.
        """
        if not result.finished:
            return
        with self._explaining_errors(), self._writing():
            self._database.execute("INSERT OR IGNORE INTO machines (name) VALUES (?)", (result.machine,))
            machine_id = self._query_value("SELECT id FROM machines WHERE name = ?", result.machine)
            rows = ((key, self._sweep_id, machine_id, *record[:-1], *record.copied) for key, record in result.finished)
            self._database.executemany(_insert_run_statement(), rows)
            insert_input = "INSERT OR IGNORE INTO inputs SELECT version, ?2, ?3 FROM cells WHERE key = ?1"
            self._database.executemany(insert_input, result.files_read)

    def files_read_by(self, version: str) -> dict[str, str]:
        """Return the fingerprint of each file that runs of this `Cell.store_version` were seen to read, by path."""
        with self._explaining_errors():
            return dict(self._database.execute("SELECT path, hash FROM inputs WHERE version = ?", (version,)))

    def retire(self, version: str) -> None:
        """Stop reusing and reporting the stored runs of this `Cell.store_version`, and forget which files they read."""
        with self._explaining_errors(), self._writing():
            # A sweep without runs is registered, since its id is needed for the new edition.
            self._database.execute("INSERT INTO sweeps (provenance) VALUES (?)", (json.dumps({"retired": version}),))
            self._database.execute("UPDATE cells SET since = last_insert_rowid() WHERE version = ?", (version,))
            self._database.execute("DELETE FROM inputs WHERE version = ?", (version,))

    def read(self, key: str, run_count: int) -> dict[str, Sequence[Any]]:
        """Return the stored runs of a cell whose numbers are below `run_count`, in order and in their latest edition.

        The result has a column of values for each of STORED_FIELDS, and for "machine".
        """
        with self._explaining_errors():
            rows = self._database.execute(_SELECT_RUNS, (key, run_count)).fetchall()
        names = (*STORED_FIELDS, "machine")
        if not rows:
            return dict.fromkeys(names, ())
        *columns, _editions = zip(*rows, strict=True)
        return dict(zip(names, columns, strict=True))

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Run the block in one read transaction. Its queries then share a lock, which is slow to take on a network."""
        self._database.execute("BEGIN")
        with self._database:
            yield

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Run the block in one write transaction, which is rolled back if the block raises."""
        self._database.execute("BEGIN IMMEDIATE")
        with self._database:
            yield

    def _query_value(self, query: str, *parameters: Any) -> Any:
        """Return the first value of the first row that a query gives."""
        return self._database.execute(query, parameters).fetchall()[0][0]

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        """Turn an error of SQLite or of the operating system into an InputError with advice."""
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"Cannot use the store {self._path} ({cause}). {_advice_for(error)}") from error


def _insert_run_statement() -> str:
    """Return the SQL that adds a run to the latest edition of its cell, or replaces one that lacks a recording.

    Its parameters are the cell's key (?1), the id of the sweep, the id of the machine, and then STORED_FIELDS, which
    start with the number of the run (?4).
    """
    fields = ("sweep", "machine", *STORED_FIELDS)
    placeholders = ", ".join(f"?{number}" for number, _ in enumerate(fields, start=2))
    new_values = {name: f"excluded.{name}" for name in fields}
    for name in _OPTIONAL_RECORDINGS:
        # The old recording stays if the new run lacks it and found the same solution.
        new_values[name] = (
            f"CASE WHEN length(excluded.{name}) > 0 OR columns != excluded.columns THEN excluded.{name} ELSE {name} END"
        )
    assignments = ", ".join(f"{name} = {value}" for name, value in new_values.items())
    edition = "MAX(since, COALESCE((SELECT MAX(edition) FROM runs WHERE cell = cells.id AND run = ?4), 0))"
    # With INSERT ... SELECT, SQLite would set up a temporary table for every run.
    return f"""INSERT INTO runs (cell, edition, {", ".join(fields)})
        VALUES ((SELECT id FROM cells WHERE key = ?1), (SELECT {edition} FROM cells WHERE key = ?1), {placeholders})
        ON CONFLICT (cell, run, edition) DO UPDATE SET {assignments}
        WHERE (length(trajectory) = 0 AND length(excluded.trajectory) > 0)
        OR (diversity IS NULL AND excluded.diversity IS NOT NULL)"""


def _connect(path: Path | None, use_copy: bool) -> sqlite3.Connection:
    """Connect to the store's file, to a copy of it in memory, or to an empty database in memory if there is no path."""
    if path is not None and path.exists():
        _check_header(path)
    elif path is not None and not use_copy:
        path.parent.mkdir(parents=True, exist_ok=True)

    # SQLite's default rollback journal is kept, since a write-ahead log does not work on a cluster's network disk.
    location = ":memory:" if use_copy or path is None else path
    database = sqlite3.connect(location, timeout=_LOCK_TIMEOUT_SECONDS, isolation_level=None)
    if use_copy and path is not None and path.exists():
        with closing(sqlite3.connect(path, timeout=_LOCK_TIMEOUT_SECONDS)) as original:
            original.backup(database)
    return database


def _check_header(path: Path) -> None:
    """Raise InputError unless the file is empty, or is a store in a format that this release can read.

    The file is opened read-only, since SQLite may write to a file just by opening it. It is not read with a plain
    `open`, since closing that would drop the locks that this process holds on the file.
    """
    try:
        uri = f"{path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, timeout=_LOCK_TIMEOUT_SECONDS, uri=True)) as database:
            query = "SELECT * FROM pragma_application_id, pragma_user_version, pragma_page_count"
            application_id, stored_format, page_count = database.execute(query).fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_READONLY_ROLLBACK":
            return  # a writer was killed and left its journal, which opening the file for writing repairs
        if error.sqlite_errorname == "SQLITE_NOTADB":
            raise _not_a_store_error(path) from None
        raise

    is_empty = page_count == 0 and path.stat().st_size == 0
    if not is_empty and application_id != APPLICATION_ID:
        raise _not_a_store_error(path)
    if stored_format > CURRENT_FORMAT:
        raise InputError(
            f"The store {path} has format {stored_format}, from a newer release; this one reads up to "
            f"{CURRENT_FORMAT}. It was left as it is. Upgrade, or choose another store=."
        )


def _not_a_store_error(path: Path) -> InputError:
    """Return the error for a file that cannot be opened as a store."""
    return InputError(f"{path} is not a run store, or is damaged. It was left as it is. Choose another store=.")


def _advice_for(error: sqlite3.Error | OSError) -> str:
    """Return sentences that tell the user the likely cause of an error with the store, and what to do."""
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return "The disk may be full. What was stored is safe: free some space and repeat the command."
    if code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")) or isinstance(error, OSError):
        return "The file and its folder must be writable. Change their permissions, or choose another store=."
    if code.startswith("SQLITE_BUSY"):
        return "Another program keeps it locked. Close that program and repeat the command."
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or str(error).startswith("no such "):
        return "It is damaged, and was left as it is. Restore a copy, or choose another store=."
    return f"SQLite {sqlite3.sqlite_version} refused it. Try another store=, such as one on a local disk."
