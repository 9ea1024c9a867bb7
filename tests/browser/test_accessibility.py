"""axe-core finds nothing serious on any page, or in the report."""

from pathlib import Path

import pytest

from callbacks.pages import PAGES

pytestmark = pytest.mark.browser

AXE = Path(__file__).resolve().parents[2] / "node_modules" / "axe-core" / "axe.min.js"
SERIOUS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.slice(0, 3).map(node =>
        `${id}: ${node.html.slice(0, 140)} ${node.any[0]?.message ?? ""}`))"""


@pytest.fixture(scope="module")
def axe():
    if not AXE.exists():
        pytest.skip("axe-core is not installed: run `npm ci`")
    script = AXE.read_text(encoding="utf-8")

    def serious(page):
        if not page.evaluate("'axe' in window"):
            page.evaluate(script)
        return page.evaluate(SERIOUS)

    return serious


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_every_page_and_the_report(new_dashboard, axe, theme, tmp_path):
    dashboard = new_dashboard(theme=theme).open()
    found = {"welcome": axe(dashboard.page)}
    dashboard.demo().set("alpha", 99)
    found["a message"] = axe(dashboard.page)
    for page in PAGES:
        dashboard.go(page.id).page.evaluate(
            "document.querySelectorAll('details').forEach(d => d.open = true)"
        )
        found[page.id] = axe(dashboard.page)
    (tmp_path / "report.html").write_bytes(dashboard.go("export").download("Report")[1])
    report = dashboard.context.new_page()
    report.goto((tmp_path / "report.html").as_uri())
    report.wait_for_selector(".main-svg")
    found["report"] = axe(report)
    assert [f"{place}: {fault}" for place, faults in found.items() for fault in faults] == []
