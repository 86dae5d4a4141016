"""Storing what a controller has queued. Each event is stored once, however often it is sent."""

from datetime import datetime
from typing import Any

from accesscontrol import doorlog
from accesscontrol.models import Command, DoorState, Event
from devices import door_taps
from firmware.protocol import door as wire
from firmware.protocol.door import EventKind

PLAIN = {
    EventKind.EXIT_BUTTON: Event.Kind.EXIT_BUTTON,
    EventKind.OPENED: Event.Kind.OPENED,
    EventKind.CLOSED: Event.Kind.CLOSED,
    EventKind.FORCED: Event.Kind.FORCED,
    EventKind.HELD_OPEN: Event.Kind.HELD_OPEN,
    EventKind.TAMPER: Event.Kind.TAMPER,
    EventKind.TAMPER_ENDED: Event.Kind.TAMPER_CLEARED,
    EventKind.FIRE: Event.Kind.FIRE,
    EventKind.FIRE_ENDED: Event.Kind.FIRE_CLEARED,
    EventKind.TAP_ABANDONED: Event.Kind.TAP_TIMED_OUT,
}
LOCK_NOT_TOLD = "The reader took the grant, but too late for the lock to be told."


def store(
    door_id: int, door_key: bytes, event: wire.Event, at: datetime | None, drives_strike: bool
) -> Event | None:
    """`at` is None when the door cannot say when it happened. Returns a row that is new."""

    def record(kind: Event.Kind, about_id: int | None = None, **data: Any) -> Event | None:
        data |= {"boot": event.boot, "sequence": event.sequence}
        data |= {} if at else {"time_unknown": True}
        row, new = doorlog.record(door_id, kind, occurred_at=at, about_id=about_id, **data)
        return row if new else None

    if event.tap and event.result is not None:
        door_taps.store_undecided(door_id, door_key, event.tap, event.result, at)
    elif event.kind in PLAIN:
        return record(PLAIN[event.kind])
    elif event.kind is EventKind.STARTED:
        return record(Event.Kind.BOOT, by_watchdog=bool(event.value))
    elif event.kind is EventKind.GAP:
        return record(Event.Kind.GAP, count=event.value)
    elif not drives_strike:
        return None
    elif event.kind is EventKind.GRANT_TAKEN:
        tap_id = doorlog.find_id(door_id, event.boot, event.value)
        return record(Event.Kind.UNLOCK_CONFIRMED, tap_id)
    elif event.kind is EventKind.REMOTE_UNLOCK:
        asked = Command.objects.filter(pk=event.value, door_id=door_id).first()
        return record(Event.Kind.UNLOCK_CONFIRMED, asked.payload.get("event") if asked else None)
    elif event.kind is EventKind.LOCKED:
        return record(Event.Kind.RELOCKED)
    elif event.kind is EventKind.UNLOCKED:
        doorlog.set_state(door_id, lock=DoorState.Lock.UNLOCKED, lock_confirmed=True)
    return None


def note_grant_unused(door_id: int, boot: int, sequence: int) -> None:
    """A reader took this grant, and this gateway told no lock. Did one before it?"""
    tap = doorlog.find(door_id, boot, sequence)
    if tap and not Event.objects.filter(door_id=door_id, pk__gt=tap.pk, about_id=tap.pk).exists():
        door_taps.note_not_opened(tap, LOCK_NOT_TOLD)


def show_state(door_id: int, state: wire.DoorState, drives_strike: bool) -> None:
    is_open, unlocked = wire.DoorState.OPEN in state, wire.DoorState.UNLOCKED in state
    lock = {"lock": DoorState.Lock.UNLOCKED if unlocked else DoorState.Lock.LOCKED}
    doorlog.set_state(
        door_id,
        contact=DoorState.Contact.OPEN if is_open else DoorState.Contact.CLOSED,
        **({**lock, "lock_confirmed": True} if drives_strike else {}),
    )
