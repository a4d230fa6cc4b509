"""Finished runs in SQLite. docs/store.md describes the format; only the parent process writes it."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness.sweep.plan import Cell
from harness.sweep.worker import Outcome, Run
from solvers.errors import InputError

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"MKCP")
_LOCK_SECONDS = 120
_SCHEMA = (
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
    f"PRAGMA user_version = {FORMAT}",
)
_OF_CELL = "cell = (SELECT id FROM cells WHERE key = ?) AND run < ?"


class Store:
    def __init__(self, path: Path | None) -> None:
        """Open or create a store. With no path it lives in memory."""
        self._path, self._sweep, self._edition = path, 0, 0
        with self._explained():
            if path is not None:
                _check_header(path)
                path.parent.mkdir(parents=True, exist_ok=True)
            # The default rollback journal, as a write-ahead log does not work on a cluster's network disk.
            self._database = sqlite3.connect(path or ":memory:", timeout=_LOCK_SECONDS, isolation_level=None)
            if self._value("PRAGMA quick_check(1)") != "ok":
                raise sqlite3.DatabaseError("its pages are inconsistent")
            if not self._value("PRAGMA user_version"):
                with self._writing():
                    if not self._value("PRAGMA user_version"):  # another sweep may have come first
                        for statement in _SCHEMA:
                            self._database.execute(statement)

    def close(self) -> None:
        self._database.close()

    def stored_runs(self, cell: Cell) -> set[int]:
        with self._explained():
            return {
                run
                for (run,) in self._database.execute(f"SELECT run FROM runs WHERE {_OF_CELL}", (cell.key, cell.runs))
            }

    def begin_sweep(self, provenance: dict[str, Any], cells: Iterable[Cell], fresh: bool) -> None:
        """A fresh sweep's runs are a new edition. All others share edition 0, so none is stored twice."""
        with self._explained(), self._writing():
            self._database.execute("INSERT INTO sweeps (provenance) VALUES (?)", (json.dumps(provenance),))
            self._sweep = self._value("SELECT last_insert_rowid()")
            self._edition = self._sweep if fresh else 0
            rows = ((cell.key, cell.identity, cell.solver.version()) for cell in cells)
            self._database.executemany("INSERT OR IGNORE INTO cells (key, identity, version) VALUES (?, ?, ?)", rows)

    def add(self, outcome: Outcome) -> None:
        if not outcome.finished:
            return
        with self._explained(), self._writing():
            self._database.execute("INSERT OR IGNORE INTO machines (name) VALUES (?)", (outcome.machine,))
            machine = self._value("SELECT id FROM machines WHERE name = ?", outcome.machine)
            self._database.executemany(
                f"INSERT INTO runs VALUES ((SELECT id FROM cells WHERE key = ?){', ?' * 12}) ON CONFLICT DO NOTHING",
                ((key, self._edition, self._sweep, machine, *run) for key, run in outcome.finished),
            )

    def read(self, key: str, runs: int) -> dict[str, Sequence[Any]]:
        """The latest edition of each of a cell's first runs: a column for each field of Run, and `machine`."""
        query = f"""SELECT {", ".join(Run._fields)}, name, MAX(edition)
                    FROM runs JOIN machines ON machine = machines.id WHERE {_OF_CELL} GROUP BY run ORDER BY run"""
        with self._explained():
            rows = self._database.execute(query, (key, runs)).fetchall()
        return {name: [row[i] for row in rows] for i, name in enumerate((*Run._fields, "machine"))}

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
                mend = "The disk may be full. What was stored is safe: free some space and repeat the command."
            elif code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")) or isinstance(error, OSError):
                mend = "It and its folder must be writable. Change that, or choose another store=."
            elif code.startswith("SQLITE_BUSY"):
                mend = "Another program keeps it locked. Close that and repeat the command."
            else:
                mend = "It is damaged, and was left as it is. Restore a copy, or choose another store=."
            raise InputError(
                f"Cannot use the store {self._path} ({getattr(error, 'strerror', error)}). {mend}"
            ) from error


def _check_header(path: Path) -> None:
    """Read without SQLite, which may write to a file just by opening it."""
    if not path.exists():
        return
    with path.open("rb") as file:
        header = file.read(100)
    if header and not (header.startswith(b"SQLite format 3\0") and int.from_bytes(header[68:72]) == _APPLICATION_ID):
        raise InputError(f"{path} is not a run store, or is damaged. It was left as it is. Choose another store=.")
    if (version := int.from_bytes(header[60:64])) > FORMAT:
        raise InputError(
            f"The store {path} has format {version}, from a newer release; this one reads up to {FORMAT}. "
            "It was left as it is. Upgrade, or choose another store=."
        )
