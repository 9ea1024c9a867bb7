"""Running the dashboard and driving it in Chromium, for the tests and the benchmarks."""

import os
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright
from waitress import wasyncore

from app import create_app
from callbacks.pages import PAGES
from gnssweight.cli.serve import listen

LAPTOP = {"width": 1366, "height": 768}
TIMEOUT_MS = 60_000


@contextmanager
def serving(config, extra_pages=(), port=0):
    """The address of a server in this process. An extra page replaces one with the same id."""
    pages = list({page.id: page for page in (*PAGES, *extra_pages)}.values())
    server = listen(create_app(config, pages).server, config, port)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.effective_port}"
    finally:
        server.trigger.pull_trigger(lambda: wasyncore.close_all(server._map))
        thread.join(5)
        server.task_dispatcher.shutdown()


@contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    path = os.environ.get("GNSSWEIGHT_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-component-update"]
        )
        yield browser
        browser.close()


class Dashboard:
    """One user's browser. Every step waits until the page has been drawn."""

    def __init__(self, browser, address, theme="light"):
        self.address, self.problems = address, []
        # Far from GPS time, so that a time axis that follows the browser's zone shows up.
        self.context = browser.new_context(viewport=LAPTOP, color_scheme=theme, timezone_id="Asia/Tokyo")
        self.context.set_default_timeout(TIMEOUT_MS)
        self.page = self.context.new_page()
        self.page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("request", self._check_host)
        self.page.on("dialog", lambda dialog: dialog.accept())

    def _check_host(self, request):
        if not request.url.startswith((self.address, "data:", "blob:")):
            self.problems.append(f"a request to {request.url}")

    def settle(self):
        self.page.wait_for_selector('main[aria-busy="false"] .screen')
        return self

    def open(self, page_id="data"):
        """Load the page afresh, as a reload does."""
        self.page.goto(f"{self.address}/{page_id}")
        return self.settle()

    def go(self, page_id):
        link = self.page.locator(f'nav a[data-page="{page_id}"]')
        if not link.is_visible():
            self.page.click("nav summary")
        link.click()
        return self.settle()

    def demo(self, name="building"):
        """Load a demo, which ends on the Compare page."""
        self.open().page.locator(f"""[data-action="demo"][data-event*='"{name}"']""").click()
        return self.settle()

    def upload(self, *files, control="add-files"):
        """Paths, or (name, bytes) pairs."""
        payloads = [
            file if isinstance(file, Path) else {"name": file[0], "mimeType": "text/plain", "buffer": file[1]}
            for file in files
        ]
        self.page.set_input_files(f'[data-upload="{control}"] input', payloads)
        return self.settle()

    def click(self, label):
        self.page.get_by_role("button", name=label).first.click()
        return self.settle()

    def control(self, name):
        """The control, with its section unfolded."""
        control = self.page.locator(f'[data-control="{name}"]').first
        control.evaluate(
            "field => { const section = field.closest('details'); if (section) section.open = true }"
        )
        return control

    def set(self, name, value):
        """Type a number or a text, choose from a list or segments, flip a switch, or toggle one chip."""
        control = self.control(name)
        if control.locator("select").count():
            control.locator("select").select_option(str(value))
        elif control.locator("[role=switch]").count():
            control.locator("input").set_checked(value)
        elif control.locator(".segments, .chips").count():
            control.locator(f'input[value="{value}"]').click()
        else:
            field = control.locator("input:not([type]), textarea")
            field.fill(str(value))
            field.blur()
        return self.settle()

    def value(self, name):
        return self.control(name).locator("input:not([type]), textarea, select").input_value()

    def traces(self, plot):
        """The y values that Plotly drew, by the name of the trace. Gaps are left out."""
        return self.page.locator(f'[data-plot="{plot}"] .js-plotly-plot').evaluate(
            """plot => Object.fromEntries(plot._fullData.map(trace =>
                [trace.name, Array.from(trace.y ?? trace.r ?? []).filter(y => y !== null && y === y)]))"""
        )

    def table(self, name):
        """Rows as dictionaries of text, by the columns' labels."""
        return self.page.locator(f'[data-table="{name}"]').evaluate(
            """table => {
                const labels = [...table.querySelectorAll('th button')].map(th => th.firstChild?.data);
                return [...table.querySelectorAll('tbody tr')].map(row =>
                    Object.fromEntries([...row.cells].map((cell, i) => [labels[i], cell.textContent])));
            }"""
        )

    def download(self, label):
        """The name and the bytes of what a button saves."""
        with self.page.expect_download() as saving:
            self.page.get_by_role("button", name=label).first.click()
        self.settle()
        return saving.value.suggested_filename, Path(saving.value.path()).read_bytes()

    @property
    def text(self):
        return self.page.inner_text("main")

    @property
    def errors(self):
        return self.page.locator(".toast.error").all_inner_texts()

    def screenshot(self, path, whole=False):
        """With `whole`, the window grows until nothing scrolls."""
        if whole:
            height = self.page.evaluate("document.querySelector('.content')?.scrollHeight ?? 0")
            self.page.set_viewport_size(LAPTOP | {"height": max(height + 52, LAPTOP["height"])})
        self.settle().page.screenshot(path=path)
        self.page.set_viewport_size(LAPTOP)
