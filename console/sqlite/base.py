import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from django.db.backends.sqlite3 import base

FIRST_PAUSE_S = 0.0002
LONGEST_PAUSE_S = 0.002
LONGEST_KEPT_QUERY = 5000
EMPTYING_TRIES, EMPTYING_PAUSE_S = 20, 0.05


@lru_cache(maxsize=256)
def _with_question_marks(query: str) -> str:
    return base.FORMAT_QMARK_REGEX.sub("?", query).replace("%%", "%")


class Cursor(base.SQLiteCursorWrapper):
    def convert_query(self, query: str, *, param_names: Any = None) -> str:
        """A tap runs the same long statements each time, so their translation is kept."""
        if param_names is None and len(query) < LONGEST_KEPT_QUERY:
            return _with_question_marks(query)
        return super().convert_query(query, param_names=param_names)


class DatabaseWrapper(base.DatabaseWrapper):
    def create_cursor(self, name: str | None = None) -> Cursor:
        return self.connection.cursor(factory=Cursor)

    def _start_transaction_under_autocommit(self) -> None:
        """Take the write lock, looking for it often.

        SQLite's own wait soon sleeps 100 ms at a time, and so misses every gap that a busy writer
        leaves. A tap must not wait like that.
        """
        deadline = time.monotonic() + self.settings_dict["OPTIONS"]["timeout"]
        pause_s = FIRST_PAUSE_S
        with self._without_waiting():
            while not self._try_to_begin(is_last_try=time.monotonic() > deadline):
                time.sleep(pause_s)
                pause_s = min(1.5 * pause_s, LONGEST_PAUSE_S)

    def empty_journal(self) -> None:
        """Old pages lie in the write-ahead log, erased names among them, until it is cut off.

        That needs a moment without readers. Waiting for one would keep the doors waiting too.
        """
        self.ensure_connection()
        with self._without_waiting():
            for _ in range(EMPTYING_TRIES):
                self.connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                [(busy, _, _)] = self.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                if not busy:
                    break
                time.sleep(EMPTYING_PAUSE_S)

    @contextmanager
    def _without_waiting(self) -> Iterator[None]:
        patience_s = self.settings_dict["OPTIONS"]["timeout"]
        with self.wrap_database_errors:
            self.connection.execute("PRAGMA busy_timeout=0")
            try:
                yield
            finally:
                self.connection.execute(f"PRAGMA busy_timeout={patience_s * 1000:.0f}")

    def _try_to_begin(self, *, is_last_try: bool) -> bool:
        try:
            self.connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if is_last_try or error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
            return False
        return True
