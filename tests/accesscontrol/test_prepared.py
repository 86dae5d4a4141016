from datetime import datetime, timedelta

import pytest
from django.db import IntegrityError, connection
from django.db.models import Exists, OuterRef

from accesscontrol.models import (
    Card,
    Consent,
    Door,
    DoorState,
    Event,
    EventBiometrics,
    EventPerson,
    Zone,
)
from accesscontrol.prepared import insert, new, prepared, update
from tests.accesscontrol import sample

pytestmark = pytest.mark.django_db


@prepared
def cards(name: str, issued_by: datetime):
    found = Card.objects.filter(person__name=name, issued_at__lte=issued_by, status="active")
    consent = Consent.objects.filter(person=OuterRef("person"))
    return found.select_related("person__pin").annotate(consents=Exists(consent))


@prepared
def doors(zone_id: int | None):
    return Door.objects.filter(zone=zone_id).values_list("name", "trial")


def columns(row):
    return {name: value for name, value in vars(row).items() if name != "_state"}


def test_it_gives_what_the_orm_gives(django_assert_num_queries):
    name = "O'Hara %s"
    card = sample.card(name=name)
    sample.card(name="Someone else")
    (expected,) = cards.__wrapped__(name, card.issued_at)
    with django_assert_num_queries(1):
        (found,) = cards(name, card.issued_at)
        assert columns(found) == columns(expected)
        assert columns(found.person.pin) == columns(expected.person.pin)
    assert cards(name, card.issued_at - timedelta(microseconds=1)) == []


def test_no_result_is_kept():
    card = sample.card(name="Ada")
    assert cards("Ada", card.issued_at) == [card]
    Card.objects.update(status="lost")
    assert cards("Ada", card.issued_at) == []


def test_none_matches_nothing():
    sample.door()
    assert doors(None) == []


def test_a_boolean_column_is_a_bool():
    zone = Zone.objects.create(name="Labs")
    sample.door(zone=zone, trial=True)
    [(_, trial)] = doors(zone.pk)
    assert trial is True


@pytest.mark.skipif(connection.vendor == "sqlite", reason="its driver keeps every plan by itself")
def test_postgresql_keeps_the_plan():
    for _ in range(3):
        doors(1)
    with connection.cursor() as cursor:
        cursor.execute("SELECT statement FROM pg_prepared_statements")
        assert any('"trial" AS "trial"' in statement for (statement,) in cursor.fetchall())
    assert connection.connection.prepare_threshold is None


@pytest.mark.parametrize("model", [Event, EventPerson, EventBiometrics])
def test_a_new_row_has_the_defaults_that_the_orm_gives(model):
    assert columns(new(model)) == columns(model())


def test_new_rows_share_no_default_and_take_only_columns():
    assert new(Event).data is not new(Event).data
    with pytest.raises(TypeError, match="Event has no column door"):
        new(Event, door=None)


def test_insert_and_update_store_what_the_orm_reads_back():
    door, other = sample.door(), sample.door()
    stored = sample.tap(door, None).event
    assert columns(Event.objects.get()) == columns(stored)

    DoorState.objects.all().delete()
    assert not update(DoorState, door.pk, online=True)
    for each in (door, other):
        insert(DoorState(door=each))
    assert update(DoorState, door.pk, online=True, last_seen_at=stored.occurred_at)
    online = DoorState.objects.get(online=True)
    assert (online.door, online.last_seen_at) == (door, stored.occurred_at)
    with pytest.raises(IntegrityError):
        insert(DoorState(door=door))
