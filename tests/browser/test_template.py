"""The Template page, with the mouse."""

import pytest

from benchmarks.sites import SITES

pytestmark = pytest.mark.browser


def test_a_dragged_point_changes_the_template_and_the_position(dashboard):
    fitted = dashboard.demo().go("template").traces("template-rover")["Template"]
    assert "Fit: " in dashboard.text and len(dashboard.table("template-effect")) == 2

    x, y = dashboard.point("template-rover", "Points to drag", 2)
    db_per_pixel = (fitted[0] - fitted[30]) / (dashboard.point("template-rover", "Points to drag", 0)[1] - y)
    mouse = dashboard.page.mouse
    mouse.move(x, y)
    mouse.down()
    mouse.move(x, y + 40, steps=3)
    with dashboard.page.expect_response("**/_dash-update-component*"):
        mouse.up()
    adjusted = dashboard.settle().traces("template-rover")["Template"]

    assert adjusted[30] - fitted[30] == pytest.approx(40 * db_per_pixel, abs=0.3)
    assert float(dashboard.value("handle-30")) == pytest.approx(adjusted[30] - fitted[30], abs=0.01)
    assert (adjusted[15], adjusted[45]) == pytest.approx((fitted[15], fitted[45]))
    _, before, after = dashboard.table("template-effect")
    assert before["Plain scatter"] != after["Plain scatter"]


def test_under_canopy_alpha_is_called_too_strong_and_can_be_fitted(dashboard, data):
    dashboard.open().upload(*SITES["rosalia"].files).go("template")
    assert "α = 2 is too strong" in dashboard.text
    assert "too strong" not in dashboard.click("Fit α to the site").text
