"""PostgreSQL's side of `accesscontrol.prepared`. It needs psycopg, which is optional."""

from typing import Any, Self

import psycopg


class Cursor(psycopg.Cursor[Any]):
    """Django's own cursor writes the values into the SQL, so each call is planned anew."""

    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        # Left on, psycopg would remember Django's last hundred queries, with all their values.
        self.connection.prepare_threshold = 1
        try:
            return super().execute(query, params, **options)
        finally:
            self.connection.prepare_threshold = None
