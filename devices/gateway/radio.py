"""One radio that this gateway owns: its connection, its backups and its join window."""

import asyncio
import itertools
import logging
from contextlib import suppress

from django.utils import timezone
from zigpy.backups import NetworkBackup

from accesscontrol.vault import VaultError
from devices import health
from devices.gateway.card import CardDriver
from devices.gateway.controller import ControllerDriver
from devices.gateway.database import Database
from devices.gateway.driver import Driver
from devices.gateway.linked import LinkedDriver, SilenceError
from devices.gateway.lock import LockDriver
from devices.gateway.roster import Roster
from devices.gateway.rules import pass_on_rules
from devices.gateway.timing import Backoff, Tasks, now, wait_for
from devices.models import Device, Radio
from devices.zigbee import networks
from devices.zigbee.stick import Stick

logger = logging.getLogger(__name__)

DRIVERS: dict[str, type[Driver]] = {
    Device.Kind.CARD: CardDriver,
    Device.Kind.CONTROLLER: ControllerDriver,
    Device.Kind.LOCK: LockDriver,
}
START_TIMEOUT_S = 90.0
BACK_UP_EVERY_S = 3600.0
HEALTH_EVERY_S = 15.0
QUIET_ATTEMPTS = 4  # A stick that is back within these, about 7 s, raises no alarm.
CALL_EVERY_S = 2.0
LONGEST_WINDOW_S = 254
CONFIGURED_AT_ONCE = 3


class RunningRadio:
    def __init__(self, row: Radio, db: Database) -> None:
        self.row = row
        self.db = db
        self.devices_revision = -1
        self.stick: Stick | None = None
        self.connected = asyncio.Event()
        self.tasks = Tasks()
        self.roster = Roster(self)
        self.invitations_changed = asyncio.Event()
        self.rules_changed = asyncio.Event()
        # One offline list at a time, to leave the channel room for taps.
        self.list_turn = asyncio.Lock()
        # With all doors at once, each one's ticket would expire in the stick's queue.
        self.configuring = asyncio.Semaphore(CONFIGURED_AT_ONCE)
        self._by_door: dict[tuple[int | None, str], Driver] = {}
        self._backoff = Backoff(0.5, 30)
        self.tasks.start(self._stay_connected())
        self.tasks.keep(self._watch_health)
        self.tasks.keep(lambda: pass_on_rules(self))

    @property
    def door_drivers(self) -> list[Driver]:
        return list(self._by_door.values())

    @property
    def owes_relock(self) -> bool:
        return any(isinstance(d, LockDriver) and d.owes_relock for d in self._by_door.values())

    def lock_at(self, door_id: int | None) -> LockDriver | None:
        driver = self._by_door.get((door_id, Device.Kind.LOCK))
        return driver if isinstance(driver, LockDriver) else None

    def controller_at(self, door_id: int | None) -> ControllerDriver | None:
        driver = self._by_door.get((door_id, Device.Kind.CONTROLLER))
        return driver if isinstance(driver, ControllerDriver) else None

    def follow(self, row: Radio, changed: list[Device]) -> None:
        """Take in what has changed in the database."""
        for device in changed:
            try:
                self._load(device)
            except VaultError:
                logger.exception("%s cannot be used", device)
        if changed or row.rules_revision != self.row.rules_revision:
            self.rules_changed.set()
        self.row.rules_revision, self.devices_revision = row.rules_revision, row.devices_revision

    async def stop(self) -> None:
        await asyncio.gather(*(driver.tasks.stop() for driver in self.roster.drivers.values()))
        await self.tasks.stop()

    def _load(self, device: Device) -> None:
        if old := self.roster.drivers.get(device.ieee):
            old.tasks.cancel()
            if self._by_door.get((old.device.door_id, old.device.kind)) is old:
                del self._by_door[old.device.door_id, old.device.kind]
            old.hand_down(device)
            self.roster.remove(old)
        driver = DRIVERS[device.kind](self, device)
        self.roster.add(driver)
        if device.state == Device.State.LEAVING:
            driver.tasks.start(self._expel(driver))
        else:
            if device.door_id:
                self._by_door[device.door_id, device.kind] = driver
            driver.start()
        self.invitations_changed.set()

    async def _expel(self, driver: Driver) -> None:
        device = driver.device
        await self.connected.wait()
        if isinstance(driver, LinkedDriver) and driver.link:
            with suppress(SilenceError):
                await driver.wipe()
        self.roster.remove(driver)
        if stick := self.stick:
            stick.forget(device.ieee)
            if device.address is not None:
                await stick.expel(device.ieee, device.address)
        self.db.note(Device.objects.filter(pk=device.pk, state=Device.State.LEAVING).delete)

    async def _stay_connected(self) -> None:
        while True:
            try:
                await self._use_stick()
                problem = "The connection to the stick was lost."
            except Exception as error:  # Each radio library has exceptions of its own.
                problem = str(error) or "The stick does not answer."
            logger.warning("%s: %s", self.row, problem)
            lasting = self._backoff.failures == QUIET_ATTEMPTS
            self.db.note(health.radio_down, self.row, problem, lasting)
            for driver in self.door_drivers if lasting else ():
                driver.mark_offline()
            await asyncio.sleep(self._backoff.next_s())

    async def _use_stick(self) -> None:
        network = await self.db.chores.insist(_stored_network, self.row)
        stick = Stick(self.row.serial_port, self.roster)
        joining = Tasks()
        try:
            async with asyncio.timeout(START_TIMEOUT_S):
                await stick.start(network, overwrite=self.row.overwrite_stick)
            await self._back_up(stick)
            self._attach(stick)
            joining.start(self._keep_join_window(stick, joining))
            while not await wait_for(stick.lost, BACK_UP_EVERY_S):
                await self._back_up(stick)
        finally:
            self.stick = None
            self.connected.clear()
            joining.cancel()
            await stick.close()

    def _attach(self, stick: Stick) -> None:
        self.stick = stick
        self.connected.set()
        self._backoff.reset()
        self.db.note(health.radio_up, self.row)
        for driver in self.roster.drivers.values():
            driver.attach(stick)

    async def _back_up(self, stick: Stick) -> None:
        self.row.overwrite_stick = False
        self.db.note(_store_network, self.row, networks.to_bytes(await stick.back_up()))

    async def _keep_join_window(self, stick: Stick, tasks: Tasks) -> None:
        """Hold joining open while someone is invited, and shut it once all have come."""
        announced: set[Driver] = set()
        turns = itertools.count()
        while True:
            self.invitations_changed.clear()
            awaited = {d for d in self.roster.invited if d.device.is_invited_now}
            ends = [d.device.invited_until for d in awaited if d.device.invited_until]
            left_s = max(((end - timezone.now()).total_seconds() for end in ends), default=0)
            seconds = min(LONGEST_WINDOW_S, int(left_s) + 1)
            for driver in awaited - announced:
                # A task, since the ZNP library returns only when the window has closed.
                tasks.start(stick.invite(driver.device.ieee, driver.device.link_key, seconds))
            if announced and not awaited:
                try:
                    await stick.close_joining()
                except Exception:
                    logger.warning("%s: joining stays open until its window ends", self.row)
            announced = awaited
            while not await wait_for(self.invitations_changed, CALL_EVERY_S if awaited else None):
                # A device announces itself only once, and that frame can be lost.
                if not (missing := [d.device for d in awaited if d.device.is_invited_now]):
                    break
                await stick.ask_where_is(missing[next(turns) % len(missing)].ieee)

    async def _watch_health(self) -> None:
        while True:
            await asyncio.sleep(HEALTH_EVERY_S)
            drivers = self.roster.drivers.values()
            if sightings := [seen for driver in drivers if (seen := driver.take_sighting())]:
                self.db.note(health.store_sightings, sightings)
            for driver in drivers:
                driver.check_silence(now())


def _stored_network(row: Radio) -> NetworkBackup:
    """The network is in the database before it is on a stick, so no key exists only there."""
    unformed = Radio.objects.filter(pk=row.pk, sealed_network=None)
    unformed.update(sealed_network=row.seal_network(networks.new_network(row.channel)))
    network = Radio.objects.get(pk=row.pk).network
    assert network is not None
    return network


def _store_network(row: Radio, stored: bytes) -> None:
    # Staff may have asked for another key or network since this connection began.
    Radio.objects.filter(pk=row.pk, settings_revision=row.settings_revision).update(
        sealed_network=row.seal_network(networks.from_bytes(stored)),
        network_saved_at=timezone.now(),
        overwrite_stick=False,
    )
