import sqlite3
import tomllib

import pytest
from django.core.checks import run_checks

from tests.console.production.sites import Site
from tests.needs import REPOSITORY


def test_check_deploy_is_clean_in_production_settings(tmp_path):
    site = Site(
        tmp_path / "home",
        HEARTLATCH_URL="https://doors.example.org",
        DATABASE_URL="postgresql://heartlatch@127.0.0.1/never_opened",
        REDIS_URL="redis://127.0.0.1/0",
    )
    assert "no issues (0 silenced)" in site.run("check", "--deploy", "--fail-level=WARNING")
    assert not site.home.exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://root:hunter2@db/site"),
        ("DATABASE_URL", "postgresql://root:hunter2/x@db/site"),
        ("REDIS_URL", "localhost:6379"),
        ("HEARTLATCH_URL", "https://example.org/doors"),
        ("HEARTLATCH_EMAIL_URL", "smtps://me:hunter2@mail:port"),
        ("HEARTLATCH_LOG", "loud"),
        ("HEARTLATCH_REQUESTS_PER_SECOND", "-1"),
    ],
)
def test_a_bad_setting_is_named_and_its_password_is_not(tmp_path, name, value):
    refusal = Site(tmp_path / "home", **{name: value}).refusal("check")
    assert name in refusal
    assert "hunter2" not in refusal


def test_a_database_that_is_down_is_one_line(tmp_path, dead_port):
    site = Site(tmp_path, DATABASE_URL=f"postgresql://me:hunter2@127.0.0.1:{dead_port}/site")
    assert "the database cannot be used" in site.refusal("web")


def test_postgresql_is_migrated_on_request_and_then_refuses_other_keys(tmp_path, postgres_url):
    site = Site(tmp_path / "first", DATABASE_URL=postgres_url)
    assert "run `heartlatch migrate`" in site.refusal("worker")
    site.run("migrate")
    stranger = Site(tmp_path / "second", DATABASE_URL=postgres_url)
    assert "does not hold this database's keys" in stranger.refusal("worker")
    assert not (stranger.home / "keyring.json").exists()


def test_a_site_that_has_moved_to_postgresql_refuses_its_old_database(tmp_path, postgres_url):
    before = Site(tmp_path / "home")
    before.run("migrate")
    before.run("backup", tmp_path / "site.backup")
    after = Site(before.home, DATABASE_URL=postgres_url)
    after.run("restore", tmp_path / "site.backup")
    with after.running("web", "--port=0") as web:
        web.says("The console is at")
    assert "DATABASE_URL is not set" in before.refusal("rotate_key", "--retire")


def test_the_version_is_our_own(tmp_path):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    assert Site(tmp_path).run("--version").strip() == project["version"]


def test_check_deploy_names_the_setting_that_is_missing(settings):
    settings.SITE_URL = ""
    assert "heartlatch.W001" in [each.id for each in run_checks(include_deployment_checks=True)]


def test_an_embedded_site_makes_itself_and_then_guards_its_data(tmp_path):
    site = Site(tmp_path)
    assert "there is no site" in site.refusal("verify_logs")
    assert list(tmp_path.iterdir()) == []
    with site.running("web", "--port=0") as web:
        web.says("Create the first administrator")
    assert (tmp_path / "heartlatch.sqlite3").stat().st_mode & 0o077 == 0

    with sqlite3.connect(tmp_path / "heartlatch.sqlite3") as database:
        database.execute(
            "INSERT INTO django_migrations VALUES (999, 'health', '9999_x', '2100-01-01')"
        )
    assert "a later Heartlatch" in site.refusal("web")

    (tmp_path / "keyring.json").unlink()
    assert "keyring.json is missing" in site.refusal("serve")


def test_a_stray_file_in_the_current_folder_stands_in_for_no_library(tmp_path, monkeypatch):
    (tmp_path / "rest_framework.py").write_text("raise SystemExit('the stray file ran')")
    monkeypatch.chdir(tmp_path)
    assert "no issues" in Site(tmp_path / "home").run("check")


def test_without_arguments_it_lists_our_commands_and_makes_no_site(tmp_path):
    listed = [line.split()[0] for line in Site(tmp_path / "home").run().splitlines() if line]
    assert {"serve", "gateway", "evaluate", "verify_logs"} <= set(listed)
    assert "flush" not in listed
    assert not (tmp_path / "home").exists()
