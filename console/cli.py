"""The `heartlatch` command."""

import os
import sys
from contextlib import ExitStack

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, get_commands, load_command_class
from django.db import DatabaseError, OperationalError, connection

from accesscontrol.keyring import KeyringError
from console import tuning
from console.children import end_with_parent
from console.home import Home, HomeError
from console.scratch import scratch_site

OUR_APPS = ("accesscontrol", "biometrics", "devices", "console")
# These need no site, so they must not create its folder or its keys.
WITHOUT_SITE = frozenset(
    {"help", "version", "check", "spectacular", "restore"}
    | {"inspect", "score", "evaluate", "evaluate_rates", "prepare_corpus", "firmware_report"}
)
ON_SCRATCH_SITE = frozenset({"demo", "simulate", "benchmark", "makemigrations"})
# These work on a database that an upgrade has yet to migrate.
BEFORE_MIGRATION = frozenset({"serve", "migrate", "showmigrations", "backup", "dbshell", "shell"})
# These may be the first command of a new embedded site. To any other, an empty folder is a mistake.
STARTS_A_SITE = frozenset({"web", "worker", "schedule", "gateway", "import_people"})
# Given a mistyped folder, these leave no keys behind in it.
NEEDS_A_SITE = frozenset({"backup", "health", "rotate_key", "verify_logs"})


def main() -> None:
    end_with_parent()
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    asks_for_help = command.startswith("-") or not {"-h", "--help"}.isdisjoint(sys.argv)
    try:
        with ExitStack() as stack:
            if command in ON_SCRATCH_SITE:
                tuning.share_the_cores(command)
                stack.enter_context(scratch_site())
                if command == "demo":
                    os.environ["HEARTLATCH_IS_DEMO"] = "1"
            elif command not in WITHOUT_SITE and not asks_for_help:
                _open_site(command)
            _load_settings()
            if len(sys.argv) > 1:
                execute_from_command_line(sys.argv)
            else:
                _list_commands()
    except (HomeError, KeyringError, ImproperlyConfigured) as error:
        sys.exit(f"Error: {error}")
    except DatabaseError as error:
        if type(error) not in (DatabaseError, OperationalError):
            raise  # Not an outage or a damaged file, but a fault of ours.
        sys.exit(f"Error: the database cannot be used: {str(error).splitlines()[0]}")
    except KeyboardInterrupt:
        sys.exit(130)


def _open_site(command: str) -> None:
    tuning.share_the_cores(command)
    home = Home.from_environment()
    if command in NEEDS_A_SITE and not (home.database.exists() or os.environ.get("DATABASE_URL")):
        raise HomeError(f"there is no site in {home.path}: run `serve` first")
    home.prepare()
    with tuning.loading_for_good():
        django.setup()
    if command not in get_commands():
        return
    from console.health import readiness

    readiness.require_own_keyring()
    if command not in BEFORE_MIGRATION:
        readiness.require_tables(may_create=command in STARTS_A_SITE)
    connection.close()


def _list_commands() -> None:
    """Django's own list would hide these among fifty others."""
    django.setup()
    for name, app in sorted(get_commands().items()):
        if app in OUR_APPS:
            summary = load_command_class(app, name).help.split(". ")[0].rstrip(".")
            print(f"{name:22}{summary}")
    print("\nAdd --help to any of these. `help` lists Django's commands too, such as `migrate`.")


def _load_settings() -> None:
    """Django would hide a bad setting behind "Unknown command"; fail on it first."""
    from django.conf import settings

    settings.INSTALLED_APPS  # noqa: B018
