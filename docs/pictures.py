"""`python -m docs.pictures [NAME ...]` redraws the manual's pictures from the simulated demos."""

import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from PIL import Image

from gnssweight.server.config import Config
from gnssweight.simulation.demos import DEMOS
from tests.browser.driver import DESKTOP, Dashboard, chromium, serving

FOLDER = Path(__file__).parent / "pictures"
COLOURS = 256  # a palette makes a screenshot a third of the size
# Pictures get copied without their captions.
STAMP = """() => document.body.insertAdjacentHTML("beforeend", `<div style="position: fixed; left: 0;
    bottom: 0; z-index: 99; width: 172px; font: 600 15px/44px sans-serif; text-align: center;
    background: #f6c453">Simulated data</div>`)"""


def loaded(dashboard: Dashboard, kind: str = "site") -> Dashboard:
    """With the files of `gnssweight demo`."""
    return dashboard.open().upload(*DEMOS[kind][1]().items())


def field_book(dashboard: Dashboard) -> Dashboard:
    """With what the tutorial types."""
    return loaded(dashboard).set("rover_name", "P17").set("base_position", "47.065 15.453 420")


def report(dashboard: Dashboard) -> None:
    html = field_book(dashboard).go("export").download("Report")[1]
    dashboard.page.set_viewport_size({"width": 1100, "height": 640})
    dashboard.page.goto("about:blank")
    dashboard.page.set_content(html.decode())
    dashboard.page.wait_for_selector(".main-svg")


SCENES: dict[str, Callable[[Dashboard], object]] = {
    "data": field_book,
    "compare": lambda user: field_book(user).go("compare"),
    "satellite": lambda user: field_book(user).go("compare").click_peak("cross-track", "Equal weights"),
    "template": lambda user: loaded(user).go("template"),
    "job": lambda user: field_book(user).go("export"),
    "report": report,
    "site": lambda user: loaded(user).go("site"),
    "events": lambda user: loaded(user).go("events"),
    "moving": lambda user: loaded(user, "moving").set("mode", "kinematic").go("compare"),
    "learn": lambda user: user.open("learn").click("Diffraction and Δ"),
}


def draw(names: list[str]) -> None:
    with (
        tempfile.TemporaryDirectory() as workspaces,
        serving(Config(workspaces=Path(workspaces))) as address,
        chromium() as browser,
    ):
        for name in names:
            dashboard = Dashboard(browser, address, "light", DESKTOP)
            SCENES[name](dashboard)
            dashboard.page.mouse.move(0, 0)  # away from anything that shows a hint
            dashboard.page.evaluate(STAMP)
            picture = Image.open(io.BytesIO(dashboard.page.screenshot(animations="disabled"))).convert("RGB")
            picture = picture.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
            picture.save(FOLDER / f"{name}.png", optimize=True)
            dashboard.context.close()


if __name__ == "__main__":
    draw(sys.argv[1:] or list(SCENES))
