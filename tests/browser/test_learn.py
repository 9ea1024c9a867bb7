import io
import zipfile

import pytest

pytestmark = pytest.mark.browser

SOLUTIONS = {
    "noise": {"scheme": "sigma-epsilon", "elevation_mask_deg": 5},
    "diffraction": {"scheme": "sigma-delta", "alpha": 2},
    "street": {"scheme": "sigma-delta", "alpha": 2},
    "gain": {"scheme": "danish", "threshold": 3},
    "multipath": {"session_s": 300},
    "sessions": {"scheme": "sigma-epsilon", "session_s": 1200},
}


def peak_mm(dashboard, scheme="Equal weights"):
    return next(float(row["Peak"]) for row in dashboard.table("true-errors") if row["Weighting"] == scheme)


def test_all_lessons_can_be_done_with_no_data_loaded(dashboard):
    dashboard.open().go("learn")
    for lesson, solution in SOLUTIONS.items():
        assert "Your task." in dashboard.text
        for name, value in solution.items():
            dashboard.set(f"{lesson}-{name}", value)
        assert "Done." in dashboard.text
        assert all(dashboard.traces("true-error").values())
        assert dashboard.traces("sketch")
        dashboard.click("To the sandbox" if lesson == "sessions" else "Next lesson")
    assert dashboard.page.url.endswith("/sandbox")
    assert dashboard.go("learn").page.locator(".step.done").count() == 6
    assert "Your task." in dashboard.click("Start this lesson again").text


def test_build_a_site_in_the_sandbox_and_take_its_files(dashboard):
    with_wall_mm = peak_mm(dashboard.open("sandbox"))
    open_mm = peak_mm(dashboard.click("Remove this obstacle"))
    assert with_wall_mm > 4 * open_mm

    weak_mm = peak_mm(dashboard.click("Reflector"))
    assert peak_mm(dashboard.set("reflectivity", 0.8)) > weak_mm > open_mm
    dot = dashboard.page.locator('[data-plot="sandbox-sky"] .point').nth(20).bounding_box()
    middle = dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2
    dashboard.page.mouse.move(*middle)
    dashboard.page.wait_for_selector(".hovertext")
    dashboard.page.mouse.click(*middle)
    dashboard.page.wait_for_function(
        "document.querySelector('[data-control=azimuth_deg] input:not([type])').value !== '20'"
    )

    name, content = dashboard.settle().download("RINEX")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert [b"SIMULATED" in archive.read(member) for member in archive.namelist()] == [True] * 3
    dashboard.go("data").upload((name, content))
    assert "Multipath" in {row["Kind"] for row in dashboard.go("events").table("events")}
    assert dashboard.go("sandbox").click("Open in Compare").table("comparison")
