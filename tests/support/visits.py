"""A visit to the page in a browser, and the steps that a planner takes there."""

from contextlib import contextmanager

from support.page import desk_for, served

PATIENCE_MS = 240_000
"""For a busy machine, on which a worker may first have to compile the kernels."""
SAVED_BYTES = """async id => {
    const { promise, resolve } = Promise.withResolvers(), create = URL.createObjectURL;
    URL.createObjectURL = blob => (resolve(blob), create(blob));
    document.getElementById(id).click();
    return [...await (await promise).bytes()];
}"""


def visiting(browser, case):
    return visiting_desk(browser, desk_for(case))


@contextmanager
def visiting_desk(browser, desk):
    """The page. It must show no message, error or dialog, and ask nothing of another host."""
    with (
        served(desk) as address,
        browser.new_context(viewport={"width": 1366, "height": 768}) as window,
    ):
        page, faults, own = window.new_page(), [], address.partition("?")[0]
        page.set_default_timeout(PATIENCE_MS / 4)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.removeprefix("blob:").startswith(own) or faults.append(r.url))
        page.goto(address)
        yield page
        assert faults == []


def settle(page):
    """Wait until every action is answered, and every panel is of the latest version."""
    page.evaluate("import('/static/sync.js').then((sync) => sync.settled())")
    version = page.get_attribute("#desk", "data-version")
    page.wait_for_selector(f"[data-panel]:not([data-version='{version}'])", state="detached")


def type_into(page, cell, text, key="Enter"):
    page.fill(cell, text)
    page.keyboard.press(key)
    settle(page)


def shares(page, count=3):
    return [page.input_value(f"#share-percent-{row}") for row in range(count)]


def figure(page, name):
    return float(page.get_attribute(f"#figure-{name}", "data-value"))


def downloaded(page, what, folder):
    if page.context.browser.browser_type.name == "firefox":  # It saves the file, but Playwright is not told.
        path = folder / page.get_attribute(f"#save-{what}", "data-name")
        path.write_bytes(bytes(page.evaluate(SAVED_BYTES, f"save-{what}")))
        return path
    with page.expect_download() as download:
        page.click(f"#save-{what}")
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path
