"""A headless browser, for tests of pages: Chromium, or else the Chromium or Firefox that SOURCEPLAN_BROWSER names.

Without one the tests are skipped, unless SOURCEPLAN_REQUIRE_BROWSER is set.
"""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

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
        if "firefox" in Path(program).name.lower():  # This channel drives a stock Firefox, by WebDriver BiDi.
            browser = playwright.firefox.launch(channel="moz-firefox", executable_path=program)
        else:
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


def lay_out_for_print(page):
    """Apply the page's rules for print. Only Chromium can be told to emulate that medium."""
    page.evaluate(
        """() => [...document.styleSheets].flatMap(sheet => [...sheet.cssRules]).forEach(({ media }) => {
            if (media?.mediaText === "print") media.mediaText = "all";
        })"""
    )
