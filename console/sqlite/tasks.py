from celery import shared_task
from django.db import connection


@shared_task
def empty_journal() -> None:
    if empty := getattr(connection, "empty_journal", None):
        empty()
