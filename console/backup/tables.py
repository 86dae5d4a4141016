"""A table's rows as JSON values that mean the same on every database, and back."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.db import connection, connections
from django.db.migrations.state import StateApps
from django.db.models import Field, Model, TextField
from django.db.models.functions import Cast

Row = list[Any]
Table = type[Model]

# A session that was signed out after the backup must not come back with it.
LEFT_OUT = frozenset({"sessions.session"})
BATCH_ROWS = 2000
BATCH_BYTES = 4_000_000
MICROSECOND = timedelta(microseconds=1)

# By Django's type: to a JSON value, and from it. Text, numbers and booleans need nothing.
CODECS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "BinaryField": (lambda value: b64encode(value).decode(), b64decode),
    "DateTimeField": (datetime.isoformat, datetime.fromisoformat),
    "DateField": (date.isoformat, date.fromisoformat),
    "TimeField": (time.isoformat, time.fromisoformat),
    "DurationField": (lambda value: value // MICROSECOND, lambda count: count * MICROSECOND),
    "DecimalField": (str, Decimal),
    "UUIDField": (str, UUID),
}


def tables_of(apps: StateApps) -> list[Table]:
    models = apps.get_models(include_auto_created=True)
    return [model for model in models if model._meta.managed and not model._meta.proxy]


def columns_of(table: Table) -> list[Field]:
    return [field for field in table._meta.local_concrete_fields if not field.generated]


def dump(table: Table) -> Iterator[list[Row]]:
    """The rows, in batches of bounded size."""
    if table._meta.label_lower in LEFT_OUT:
        return
    columns = columns_of(table)
    kinds = [_kind(column) for column in columns]
    encoders = [(place, CODECS[kind][0]) for place, kind in enumerate(kinds) if kind in CODECS]
    blobs = [place for place, kind in enumerate(kinds) if kind == "BinaryField"]
    # As text, JSON's null stays apart from SQL's, and nothing is parsed only to be written again.
    selected = [
        Cast(column.attname, TextField()) if kind == "JSONField" else column.attname
        for column, kind in zip(columns, kinds, strict=True)
    ]
    rows = table._base_manager.order_by("pk").values_list(*selected)
    batch, size = [], 0
    for row in map(list, rows.iterator(chunk_size=50 if blobs else BATCH_ROWS)):
        size += sum(len(row[place] or b"") for place in blobs)
        batch.append(_convert(row, encoders))
        if len(batch) == BATCH_ROWS or size >= BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def load(table: Table, names: list[str], rows: list[Row]) -> None:
    by_name = {column.column: column for column in columns_of(table)}
    decoders = [
        (place, _decoder(by_name[name]))
        for place, name in enumerate(names)
        if _kind(by_name[name]) in CODECS
    ]
    quote = connection.ops.quote_name
    target = f"{quote(table._meta.db_table)} ({', '.join(map(quote, names))})"
    converted = (_convert(row, decoders) for row in rows)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in converted:
                    copy.write_row(row)
        else:
            places = ", ".join(["%s"] * len(names))
            cursor.executemany(f"INSERT INTO {target} VALUES ({places})", list(converted))


def _kind(column: Any) -> str:
    return _kind(column.target_field) if column.is_relation else column.get_internal_type()


def _decoder(column: Field) -> Callable[[Any], Any]:
    decode = CODECS[_kind(column)][1]
    if _kind(column) == "BinaryField":
        return decode
    database = connections[connection.alias]  # The proxy would be resolved again for each value.
    return lambda value: column.get_db_prep_value(decode(value), database, prepared=True)


def _convert(row: Row, converters: list[tuple[int, Callable[[Any], Any]]]) -> Row:
    for place, convert in converters:
        if row[place] is not None:
            row[place] = convert(row[place])
    return row
