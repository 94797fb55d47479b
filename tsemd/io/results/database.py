"""A project's SQLite file. Nothing lasts until `commit`, so a kill leaves it as it was at the last one."""

import errno
import json
import sqlite3
import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError

NAME = "project.sqlite"
_SIGNATURE = b"tsmd"
_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
BEGIN;
PRAGMA application_id = {int.from_bytes(_SIGNATURE)};
PRAGMA user_version = 1;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE archives (name TEXT PRIMARY KEY, data BLOB);
CREATE TABLE journal (step INTEGER PRIMARY KEY, edits TEXT, tail TEXT);
CREATE TABLE passes (key INTEGER PRIMARY KEY, next INTEGER, done INTEGER);
CREATE TABLE layers (frame INTEGER, key INTEGER, id INTEGER, facts TEXT, mask BLOB,
    PRIMARY KEY (frame, key, id)) WITHOUT ROWID;
CREATE TABLE times (frame INTEGER PRIMARY KEY, time REAL);
CREATE TABLE stale (start INTEGER, stop INTEGER);
CREATE TABLE drawn (frame INTEGER PRIMARY KEY, checksum INTEGER, file TEXT, rows TEXT);
COMMIT;
"""


def is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(72)
    return not head or head[68:] == _SIGNATURE


class Database:
    """With no `path` it is temporary. With `copy`, the file is read once and never written."""

    def __init__(self, path: Path | None = None, copy: bool = False) -> None:
        self._path, self._lock = path, threading.RLock()
        self._failure: Exception | None = None
        self.losses = 0
        """How often changes have been thrown away."""
        try:
            self._connection = sqlite3.connect(
                "" if copy else path or "", timeout=30, check_same_thread=False
            )
            if path and copy:
                address = f"{path.absolute().as_uri()}?mode=ro"
                with closing(sqlite3.connect(address, timeout=30, uri=True)) as source:
                    source.backup(self._connection)
            if not self.value("PRAGMA user_version"):
                self._connection.executescript(_SCHEMA)
        except sqlite3.Error as error:
            raise self._in_plain_words(error) from None

    def run(self, statement: str, *values: Any) -> list[Any]:
        with self._lock:
            try:
                return self._connection.execute(statement, values).fetchall()
            except sqlite3.Error as error:
                self._failure = self._in_plain_words(error)
                raise self._failure from None

    def value(self, query: str, *values: Any) -> Any:
        return next((row[0] for row in self.run(query, *values)), None)

    def fact(self, name: str) -> Any:
        return json.loads(self.value("SELECT value FROM facts WHERE name = ?", name) or "null")

    def set_fact(self, name: str, value: Any) -> None:
        self.run("REPLACE INTO facts VALUES (?, ?)", name, json.dumps(value))

    def commit(self) -> None:
        """A statement that failed may have taken earlier ones with it, so then none is kept."""
        with self._lock:
            try:
                if self._failure:
                    raise self._failure
                if self._connection.in_transaction:
                    self.run("COMMIT")
            finally:
                self.rollback()

    def rollback(self) -> None:
        with self._lock, suppress(sqlite3.Error):
            self.losses += bool(self._failure or self._connection.in_transaction)
            self._failure = None
            self._connection.rollback()

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    def _in_plain_words(self, error: sqlite3.Error) -> Exception:
        where = str(self._path or "a temporary file")
        if isinstance(error, sqlite3.OperationalError):
            return OSError(errno.EIO, str(error), where)
        if isinstance(error, sqlite3.ProgrammingError):
            return InputError(f"{where}: the project has been closed")
        return InputError(f"{where} is damaged ({error}); move it away, and it is rebuilt from the masks")
