"""The event log as CSV and XLSX, in which text stays text."""

import csv
import io
import json
import re
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import IO, Any
from zoneinfo import ZoneInfo

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from accesscontrol import audit
from accesscontrol.models import Event, Site
from accesscontrol.roles import Actor, Right
from accesscontrol.terms import Reason

# Each column, and the field that it comes from.
COLUMNS = {
    "id": "id",
    "occurred_at": "occurred_at",
    "kind": "kind",
    "door": "door__name",
    "person": "personal__name",
    "employee_id": "personal__employee_id",
    "card_number": "personal__card_number",
    "result": "result",
    "reason": "reason",
    "reason_text": "reason",
    "mode": "mode",
    "level": "level",
    "score": "biometrics__score",
    "duration_ms": "duration_ms",
    "duress": "personal__duress",
    "offline": "offline",
    "data": "data",
}
REASON_TEXTS = dict(Reason.choices)
XLSX_ROWS = 100_000
BATCH = 500
# A spreadsheet set to semicolons splits a cell there, so a formula could also start after one.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def text_cell(value: Any) -> Any:
    """A CSV cell that no spreadsheet will run as a formula."""
    return _FORMULA_START.sub(r"\1'", value) if isinstance(value, str) else value


def csv_chunks(events: QuerySet[Event], *, by: Actor) -> Iterator[bytes]:
    """Any number of events, newest first, as UTF-8 with the mark that Excel needs."""
    zone = _audited(by, "csv")

    def chunks() -> Iterator[bytes]:
        yield _csv_lines([COLUMNS]).encode("utf-8-sig")
        for batch in _batches(events, zone):
            yield _csv_lines(batch).encode()

    return chunks()


def xlsx_file(events: QuerySet[Event], *, by: Actor) -> IO[bytes]:
    """An open temporary file. Times are the site's, since a cell cannot hold a time zone."""
    from openpyxl import Workbook  # Slow to import, and most processes never need it.
    from openpyxl.cell import WriteOnlyCell

    if events.order_by()[XLSX_ROWS : XLSX_ROWS + 1].exists():
        raise ValidationError(f"XLSX takes {XLSX_ROWS:,} events. Narrow the search, or use CSV.")
    zone = _audited(by, "xlsx")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Events")
    sheet.freeze_panes = "A2"
    for letter in "BDEJ":
        sheet.column_dimensions[letter].width = 26

    def cell(value: Any) -> Any:
        if isinstance(value, datetime):
            return value.replace(tzinfo=None)
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value))
        text.data_type = "s"
        return text

    sheet.append([f"{name} ({zone})" if name == "occurred_at" else name for name in COLUMNS])
    for batch in _batches(events, zone):
        for line in batch:
            sheet.append([cell(value) for value in line])
    file = tempfile.TemporaryFile()  # noqa: SIM115
    book.save(file)
    file.seek(0)
    return file


def _audited(by: Actor, file_format: str) -> ZoneInfo:
    with audit.act(by, Right.EXPORT_EVENTS):
        audit.record(by, "events.export", after={"format": file_format})
    return Site.current().tzinfo


def _batches(events: QuerySet[Event], zone: ZoneInfo) -> Iterator[list[list[Any]]]:
    """Queries for each batch, so that a slow download holds no cursor open.

    The ids come first, since SQLite would join the side rows of every match before it sorts.
    """
    newest_first = ("-occurred_at", "-id")
    ordered = events.order_by(*newest_first).values_list("occurred_at", "id")
    found = list(ordered[:BATCH])
    while found:
        batch = Event.objects.filter(id__in=[number for _, number in found]).order_by(*newest_first)
        if lines := [_cells(values, zone) for values in batch.values_list(*COLUMNS.values())]:
            yield lines
        at, number = found[-1]
        older = ordered.filter(occurred_at__lte=at).exclude(occurred_at=at, id__gte=number)
        found = list(older[:BATCH])


def _cells(values: tuple[Any, ...], zone: ZoneInfo) -> list[Any]:
    row = dict(zip(COLUMNS, values, strict=True))
    row["occurred_at"] = row["occurred_at"].astimezone(zone).replace(microsecond=0)
    row["reason_text"] = REASON_TEXTS.get(row["reason"], "")
    row["duress"] = bool(row["duress"])
    row["data"] = json.dumps(row["data"], ensure_ascii=False) if row["data"] else ""
    return list(row.values())


def _csv_lines(lines: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([text_cell(value) for value in line] for line in lines)
    return text.getvalue()
