import pytest

from firmware.host import Door
from firmware.host.radio import DirectRadio
from firmware.protocol import desk
from firmware.protocol.door import (
    Configure,
    DoorState,
    DoorStatus,
    EventKind,
    RemoteUnlock,
    SetClock,
    UnlockReceipt,
)
from firmware.protocol.levels import Level, Mode
from firmware.protocol.wire import Wipe, Wiped
from tests.firmware.bench import HOUR, NOW, Doorway, key_of, owner

UNLOCKED_FOR_AN_HOUR = {"mode": Mode.UNLOCKED, "mode_until": NOW + HOUR}


def unlock(doorway, command_id=1, ticket=None):
    ticket = doorway.status().uptime_ms if ticket is None else ticket
    return doorway.radio.ask(RemoteUnlock(ticket, command_id, 5), UnlockReceipt).taken


def test_a_door_is_claimed_only_with_its_case_open():
    door = Door()
    door.tap_in(desk.encode(desk.Claim(1, key_of(1))))
    assert door.tap_out() == b""
    assert door.claim(2, key_of(2)).device_id == 2
    assert door.claim(3, key_of(3)).device_id == 2


def test_a_replacement_controller_continues_the_door_s_boot_numbers():
    door = Door()
    door.claim(1, key_of(1), last_boot=41)
    assert DirectRadio(door, key_of(1)).link.boot == 42


@pytest.mark.parametrize("config", [UNLOCKED_FOR_AN_HOUR, {"evacuation": True}])
def test_it_starts_locked_whatever_it_was(config):
    doorway = Doorway(**config)
    assert doorway.door.unlocked
    doorway.door.reset()
    doorway.set_clock()
    assert not doorway.door.unlocked
    assert doorway.status().config_revision == 0


def test_a_lockdown_outlives_a_reset():
    doorway = Doorway(lockdown=True)
    doorway.door.reset()
    assert doorway.status().state == DoorState.LOCKDOWN


def test_an_unlocked_door_locks_itself_when_its_time_is_up():
    doorway = Doorway(**UNLOCKED_FOR_AN_HOUR)
    doorway.door.advance(HOUR * 1000 - 1000)
    assert doorway.door.unlocked
    doorway.door.advance(1000)
    assert not doorway.door.unlocked


@pytest.mark.parametrize(
    "config", [{"mode": Mode.UNLOCKED}, {**UNLOCKED_FOR_AN_HOUR, "lockdown": True}]
)
def test_it_is_not_unlocked_without_an_end_or_under_lockdown(config):
    assert not Doorway(**config).door.unlocked


def test_a_lapsed_card_only_mode_asks_for_ecg_again(holder):
    doorway = Doorway(mode=Mode.CARD_ONLY, mode_until=NOW + 10, level=Level.STRICT)
    doorway.door.advance(10_000)
    assert doorway.tap(holder, ()).level_asked is Level.STRICT


@pytest.mark.parametrize("config", [UNLOCKED_FOR_AN_HOUR, {"evacuation": True}])
def test_a_configuration_that_opens_does_nothing_when_late(doorway, config):
    delayed = doorway.radio.seal(Configure(2, doorway.status().uptime_ms, **config))
    doorway.door.advance(3000)
    doorway.door.uart_in(delayed)
    assert not doorway.door.unlocked


def test_an_overtaken_configuration_does_not_lift_a_lockdown(doorway):
    delayed = doorway.radio.seal(Configure(2))
    doorway.radio.send(Configure(3, lockdown=True))
    doorway.door.uart_in(delayed)
    assert doorway.status().config_revision == 3


def test_a_lockdown_locks_at_once_and_voids_what_is_on_its_way(doorway, holder):
    tap = doorway.tap(holder, owner())
    unlock(doorway)
    delayed = doorway.radio.seal(RemoteUnlock(doorway.status().uptime_ms, 2, 5))
    doorway.radio.send(Configure(2, lockdown=True))
    doorway.door.uart_in(delayed)
    assert not doorway.opens_for(tap)


@pytest.mark.parametrize(("age_ms", "taken"), [(2999, True), (3000, False), (-1, False)])
def test_a_remote_unlock_needs_a_fresh_ticket(doorway, age_ms, taken):
    doorway.door.advance(5000)
    assert unlock(doorway, ticket=doorway.door.now_ms - age_ms) is taken
    assert doorway.door.unlocked is taken


def test_a_remote_unlock_acts_once(doorway):
    recorded = doorway.radio.seal(RemoteUnlock(0, 1, 1))
    doorway.door.uart_in(recorded)
    doorway.door.advance(1000)
    doorway.door.uart_in(recorded)
    assert unlock(doorway, command_id=1)
    assert not doorway.door.unlocked
    doorway.door.reset()
    doorway.door.uart_in(recorded)
    assert not doorway.door.unlocked
    assert doorway.kinds().count(EventKind.REMOTE_UNLOCK) == 1


def test_the_clock_takes_only_a_fresh_time_and_is_trusted_for_a_week(doorway):
    doorway.door.advance(30_000)
    doorway.radio.send(SetClock(0, 12345))
    assert doorway.status().time == NOW + 30
    doorway.door.advance(7 * 24 * HOUR * 1000)
    doorway.door.uart_out()
    assert doorway.status().time == 0


def test_timers_hold_when_the_millisecond_counter_wraps(doorway):
    doorway.door.advance(2**32 - 2000)
    doorway.door.uart_out()
    assert unlock(doorway)
    doorway.door.advance(4990)
    assert doorway.door.unlocked
    doorway.door.advance(10)
    assert not doorway.door.unlocked


def test_it_sends_a_heartbeat(doorway):
    doorway.radio.take(DoorStatus)
    doorway.door.advance(90_000)
    assert len(doorway.radio.take(DoorStatus)) == 3


def broken_flash():
    doorway = Doorway()
    doorway.door.wear_out_flash()
    doorway.door.reset()
    return doorway.door


@pytest.mark.parametrize("make", [Door, lambda: Doorway(lockdown=True).door, broken_flash])
def test_leaving_is_always_possible(make):
    door = make()
    door.press_exit()
    assert door.unlocked
    door.advance(5100)
    assert not door.unlocked
    door.set_fire(True)
    door.advance(600_000)
    assert door.unlocked
    door.set_fire(False)
    assert not door.unlocked


def test_a_chattering_switch_does_not_mask_the_fire_input(doorway, monkeypatch):
    monkeypatch.setattr("firmware.host.door.SETTLE_MS", 10)
    doorway.door.set_fire(True)
    for beat in range(4):
        doorway.door.set_tamper(beat % 2 == 0)
    assert doorway.door.unlocked
    assert EventKind.TAMPER not in doorway.kinds()


def test_opening_a_locked_door_is_forcing_it(doorway):
    doorway.door.set_open(True)
    assert doorway.door.sounding
    assert doorway.status().state == DoorState.OPEN | DoorState.FORCED
    doorway.door.set_open(False)
    assert not doorway.door.sounding
    assert doorway.kinds() == [EventKind.FORCED, EventKind.CLOSED]


def test_a_door_relocks_behind_one_passage(doorway):
    unlock(doorway)
    doorway.door.set_open(True)
    doorway.door.set_open(False)
    assert not doorway.door.unlocked
    doorway.door.advance(1000)
    doorway.door.set_open(True)
    assert doorway.kinds()[2:] == [
        EventKind.OPENED,
        EventKind.CLOSED,
        EventKind.LOCKED,
        EventKind.FORCED,
    ]


def test_a_grant_outlasts_the_door_closing_behind_the_person_in_front(doorway):
    unlock(doorway)
    doorway.door.set_open(True)
    unlock(doorway, command_id=2)
    doorway.door.set_open(False)
    assert doorway.door.unlocked


@pytest.mark.parametrize(("config", "alarms"), [({}, 1), (UNLOCKED_FOR_AN_HOUR, 0)])
def test_a_door_held_open_raises_one_alarm_unless_it_is_meant_to_stand_open(config, alarms):
    doorway = Doorway(held_open_s=20, **config)
    unlock(doorway)
    doorway.door.set_open(True)
    doorway.door.advance(19_000)
    assert not doorway.door.sounding
    doorway.door.advance(60_000)
    assert doorway.kinds().count(EventKind.HELD_OPEN) == alarms


def test_the_tamper_switch_is_logged_and_opens_nothing(doorway):
    doorway.door.set_tamper(True)
    doorway.door.set_tamper(False)
    assert doorway.kinds() == [EventKind.TAMPER, EventKind.TAMPER_ENDED]


def test_a_wipe_leaves_a_locked_door_with_no_key_list_or_events(holder):
    doorway = Doorway(evacuation=True)
    doorway.install([holder.listed()])
    doorway.radio.ask(Wipe(), Wiped)
    assert not doorway.door.unlocked
    assert doorway.key not in doorway.door.flash
    assert set(doorway.door.flash[0x10000:]) == {0xFF}
