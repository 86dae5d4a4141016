"""The gateway's ways to the database."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from typing import ParamSpec

from django.db import connection

from devices.gateway.batches import Batches
from devices.gateway.lanes import Lane

logger = logging.getLogger(__name__)

P = ParamSpec("P")

CHECKPOINT_EVERY_S = 3.0


class Database:
    """Separate lanes, so that neither a tap nor a lease waits in line behind other work."""

    def __init__(self) -> None:
        self.taps = Lane("taps")
        self.log = Batches(self.taps)
        self.orders = Lane("orders")
        self.chores = Lane("chores")
        self.lists = Lane("lists")
        self.lanes = (self.taps, self.orders, self.chores, self.lists)
        self._notes: asyncio.Queue[Callable[[], object]] = asyncio.Queue()

    def note(self, work: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> None:
        """Write something soon and in order, without waiting, however long the database is away."""
        self._notes.put_nowait(partial(work, *args, **kwargs))

    async def write_notes(self) -> None:
        while True:
            work = await self._notes.get()
            try:
                await self.chores.insist(work)
            except Exception:
                logger.exception("A record could not be written")
            finally:
                self._notes.task_done()

    async def keep_checkpointing(self) -> None:
        """Move SQLite's journal into its main file, before a tap's commit has to."""
        while True:
            await asyncio.sleep(CHECKPOINT_EVERY_S)
            await self.chores.insist(_checkpoint)

    async def notes_written(self) -> None:
        await self._notes.join()

    def close(self) -> None:
        self.log.close()
        for lane in self.lanes:
            lane.close()


def _checkpoint() -> None:
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA wal_checkpoint(PASSIVE)")
