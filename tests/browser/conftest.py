"""A real browser, against the real ASGI application on a loopback port.

Sync Playwright keeps an event loop running, so the browser lives for one module, and such a module
can hold no async test.
"""

import socket
import threading
import time

import pytest
import uvicorn
from django.conf import settings
from django.test import Client
from playwright.sync_api import expect, sync_playwright

from tests import needs

PATIENCE_MS = 20_000
DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 375, "height": 740}
TABLES_CUT_OFF = """[...document.querySelectorAll(".scroll")]
  .filter((box) => box.scrollWidth > box.clientWidth)
  .map((box) => box.querySelector("tr").textContent)"""


@pytest.fixture(scope="module")
def browser():
    program = needs.tool("chromium", "chromium-browser", "google-chrome")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        expect.set_options(timeout=PATIENCE_MS)
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def server(transactional_db):
    """The address of the console. It shares the test's database, and runs no gateway."""
    from console.asgi import application

    listener = socket.create_server(("127.0.0.1", 0))
    config = uvicorn.Config(
        application, lifespan="off", log_config=None, timeout_graceful_shutdown=2
    )
    running = uvicorn.Server(config)
    thread = threading.Thread(target=running.run, args=([listener],), daemon=True)
    thread.start()
    while thread.is_alive() and not running.started:
        time.sleep(0.01)
    yield f"http://127.0.0.1:{listener.getsockname()[1]}"
    running.should_exit = True
    thread.join()


@pytest.fixture
def open_page(browser):
    """`open_page(address, user=None)` gives a tab of its own, signed in as `user`.

    The test fails if a script throws, or if the content security policy blocks anything.
    """
    contexts, faults = [], []

    def open_page(address, user=None, viewport=DESKTOP):
        context = browser.new_context(base_url=address, viewport=viewport, locale="en-GB")
        context.set_default_timeout(PATIENCE_MS)
        contexts.append(context)
        if user:
            client = Client()
            client.force_login(user)
            cookie = client.cookies[settings.SESSION_COOKIE_NAME]
            context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": address}])
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "console",
            lambda line: "Content Security Policy" in line.text and faults.append(line.text),
        )
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
