"""The store's SQL schema, as one migration for each format. docs/contributing/storage.md describes the tables.

A new store is created by applying every migration in turn. A released migration must never change.
"""

from harness.study.columns import COPIED_FROM_RESULT

APPLICATION_ID = int.from_bytes(b"MKCP")  # marks an SQLite file as a store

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
    f"PRAGMA application_id = {APPLICATION_ID}",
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
# A column in COPIED_FROM_RESULT needs no statement here, since it declares the format that added it.
_MIGRATIONS = {1: _FORMAT_1, 2: _FORMAT_2, 3: _FORMAT_3, 4: _FORMAT_4}
CURRENT_FORMAT = max(*_MIGRATIONS, *(column.in_store_since or 1 for column in COPIED_FROM_RESULT))


def migration_to(format_number: int) -> list[str]:
    """Return the SQL statements that bring a store from the previous format to the format of this number."""
    statements = list(_MIGRATIONS.get(format_number, ()))
    for column in COPIED_FROM_RESULT:
        if column.in_store_since == format_number and format_number > 1:
            sql_type = "TEXT" if column.dtype is object else "NUMERIC"
            statements.append(f"ALTER TABLE runs ADD COLUMN {column.name} {sql_type}")
    return statements
