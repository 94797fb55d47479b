"""A project's SQLite file. Nothing lasts until `commit`, so a kill leaves it as it was at the last one."""

import errno
import json
import os
import re
import sqlite3
import sys
import threading
import zlib
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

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


def _has_locks(folder: Path) -> bool:
    """Some network disks have none, and SQLite would wait for one in vain."""
    if sys.platform == "win32":
        return True
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
    finally:
        os.close(handle)
    return True


def _connected(path: Path) -> sqlite3.Connection:
    name = quote(bytes(path.absolute()), safe="")  # With no slashes, a server's name is not taken for a host.
    address = f"file:{name}?nolock={int(not _has_locks(path.parent))}"
    return sqlite3.connect(address, timeout=30, check_same_thread=False, uri=True)


class Database:
    """It begins as a private copy of the file at `path`, so that reading changes nothing, or else empty."""

    def __init__(self, path: Path | None = None) -> None:
        self._path, self._lock, self._is_kept = path, threading.RLock(), False
        self._failure: Exception | None = None
        self.losses = 0
        """How often changes have been thrown away."""
        self._connection = sqlite3.connect("", timeout=30, check_same_thread=False)
        try:
            if path:
                with closing(_connected(path)) as source:
                    source.backup(self._connection)
            if not self.value("PRAGMA user_version"):
                self._connection.executescript(_SCHEMA)
            self._check()
        except (sqlite3.Error, ValueError) as error:
            self._connection.close()
            raise error if isinstance(error, InputError) else self._in_plain_words(error) from None

    def keep_at(self, path: Path) -> None:
        """Replace that file's content in one transaction, and from now on work in it."""
        with self._lock, ExitStack() as stack:
            self.commit()
            self._path = path
            try:
                target = stack.enter_context(closing(_connected(path)))
                self._connection.backup(target)
            except sqlite3.Error as error:
                raise self._in_plain_words(error) from None
            stack.pop_all()
            self._connection.close()
            self._connection, self._is_kept = target, True

    def damage(self, what: object) -> InputError:
        return InputError(f"{self._path} is damaged ({what}); move it away, and it is rebuilt from the masks")

    def _check(self) -> None:
        """SQLite vouches only for its own structure, so a file that was closed has a checksum of the rest."""
        if (verdict := self.value("PRAGMA integrity_check(1)")) != "ok":
            raise self.damage(verdict.splitlines()[-1])
        if self.fact("checksum") not in (None, self._checksum()):
            raise self.damage("its checksum is wrong")
        self.run("DELETE FROM facts WHERE name = 'checksum'")
        self.commit()

    def _checksum(self) -> int:
        total = 0
        for table in re.findall(r"CREATE TABLE (\w+)", _SCHEMA):
            for row in self._connection.execute(f"SELECT * FROM {table} ORDER BY 1, 2"):
                for cell in row if row[0] != "checksum" else ():
                    total = zlib.crc32(cell if isinstance(cell, bytes) else ascii(cell).encode(), total)
        return total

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
            self.rollback()
            with suppress(OSError, InputError, sqlite3.Error):  # It then counts as killed, which is safe.
                if self._is_kept:
                    self.set_fact("checksum", self._checksum())
                    self.commit()
            self._connection.close()
            self._is_kept = False

    def _in_plain_words(self, error: Exception) -> Exception:
        where = str(self._path or "a temporary file")
        if isinstance(error, sqlite3.ProgrammingError):
            return InputError(f"{where}: the project has been closed")
        # A table that cannot be found, or text that cannot be decoded, is "operational" too.
        is_the_disk = getattr(error, "sqlite_errorname", "SQLITE_ERROR") != "SQLITE_ERROR"
        if isinstance(error, sqlite3.OperationalError) and is_the_disk:
            return OSError(errno.EIO, str(error), where)
        return self.damage(error)
