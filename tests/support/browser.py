"""Headless Chromium, for tests of pages. Without one they are skipped, unless SOURCEPLAN_REQUIRE_BROWSER is set."""

import os
import shutil
from contextlib import contextmanager

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
FLAGS = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")


def find_browser():
    given = os.environ.get("SOURCEPLAN_BROWSER")
    return next(filter(None, map(shutil.which, [given] if given else NAMES)), None)


@contextmanager
def launched():
    program = find_browser()
    if program is None:
        reason = "no Chromium was found: install it, or set SOURCEPLAN_BROWSER to its path"
        (pytest.fail if os.environ.get("SOURCEPLAN_REQUIRE_BROWSER") else pytest.skip)(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width):
    """The page, and a list of all that it should not do: messages, errors, dialogs and requests."""
    page, faults = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("console", lambda message: faults.append(f"console: {message.text}"))
    page.on("pageerror", lambda error: faults.append(f"error: {error}"))
    page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    page.on(
        "request", lambda request: request.url == path.as_uri() or faults.append(f"request: {request.url}")
    )
    page.goto(path.as_uri())
    yield page, faults
    page.close()
