import asyncio
import signal
from contextlib import suppress
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import Error

from devices.gateway import Gateway
from devices.models import Radio
from devices.zigbee import ports


class Command(BaseCommand):
    help = "Run a gateway alone. `serve` starts one by itself."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--name",
            help="run the radios that name this gateway, or none "
            "(default: $HEARTLATCH_GATEWAY, or the host name)",
        )
        parser.add_argument("--ports", action="store_true", help="list serial ports and exit")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["ports"]:
            self._list_ports()
            return
        try:
            Radio.objects.exists()
        except Error as error:
            cause = str(error).strip().splitlines()[0]
            raise CommandError(f"cannot read the radios (has `migrate` run?): {cause}") from error
        asyncio.run(self._run(options["name"]))

    async def _run(self, name: str | None) -> None:
        gateway = Gateway(name)
        self.stderr.write(f"Gateway {gateway.name} is running.", style_func=str)
        running = asyncio.create_task(gateway.run())
        for ending in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(ending, running.cancel)
        with suppress(asyncio.CancelledError):
            await running

    def _list_ports(self) -> None:
        found = ports.discover()
        for port in found:
            guess = f"probably {port.kind} at {port.baud_rate} baud" if port.kind else ""
            self.stdout.write(f"{port.path}\t{port.description}\t{guess}".rstrip())
        if not found:
            self.stderr.write("No serial port was found.", style_func=str)
