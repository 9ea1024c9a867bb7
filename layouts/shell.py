"""What surrounds every page: the navigation, the top bar, and what stands in for a page without data."""

from collections.abc import Iterable
from typing import get_args

from dash import dcc, html

from gnssweight.figures.theme import DARK, template
from gnssweight.server.pages import Group, Page
from gnssweight.storage.project import Project
from layouts import ui
from layouts.icons import PATHS
from layouts.ui import Node

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/logo.svg">{%css%}
<script>
document.documentElement.dataset.theme = localStorage.getItem("theme")
  || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
</script></head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def shell(pages: Iterable[Page]) -> Node:
    pages = list(pages)
    constants = {
        "pages": {page.id: page.title for page in pages},
        "template": template(),
        "dark": DARK,
        "icons": PATHS,
    }
    return ui.box(
        "shell",
        html.A("Skip to the page", href="#main", className="skip"),
        _navigation(pages),
        html.Main([ui.component("Status"), html.Div(id="screen")], id="main", tabIndex=-1),
        dcc.Store(id="constants", data=constants),
        dcc.Store(id="request"),
        dcc.Store(id="answer"),
    )


def _navigation(pages: list[Page]) -> Node:
    groups = []
    for group in get_args(Group):
        links = [
            ui.link([ui.icon(p.icon), html.Span(p.title)], p.id, title=f"{p.title}: {p.summary}")
            for p in pages
            if p.group == group
        ]
        if links:
            groups.append(ui.box("group", html.H2(group) if group != "Start" else None, *links))
    brand = ui.box("brand", html.Img(src="/assets/logo.svg", alt=""), html.Span("gnssweight"))
    return html.Nav([brand, *groups, ui.component("ThemeSwitch")], **ui.attributes(aria_label="Pages"))


def screen(page: Page, project: Project, body: Node) -> Node:
    """The top bar and the page. When `data-files` changes, the browser forgets its zoom."""
    stations = " → ".join(filter(None, (project.base, project.rover)))
    is_own = page.group != "Learn"  # lessons bring their own data
    data = ui.box(
        "loaded",
        ui.badge("Simulated", "warning") if project.simulated or not is_own else None,
        ui.link([ui.icon("antenna"), html.Span(stations)], "data", "stations")
        if stations and is_own
        else None,
    )
    save = ui.button("Save project", "save-project", symbol="download", disabled=not project.files)
    bar = html.Header([html.H1(page.title), ui.muted(page.summary), data, save], className="bar")
    own = "files" if project.files and not project.simulated else ""
    files = "".join(file.sha256[:4] for file in project.files)
    return ui.box(
        "screen",
        bar,
        ui.box("body", body),
        **ui.attributes(data_shown=page.id, data_files=files, data_own=own),
    )


def invitation(page: Page, project: Project) -> Node:
    wanted = {"a base": page.needs == "baseline" and not project.base, "a rover": not project.rover}
    lacking = [what for what, lacks in (wanted | {"orbits": not project.has_orbits}).items() if lacks]
    if page.needs == "station" and not project.rover:
        lacking[0] = "one observation file"
    listed = " and ".join(filter(None, (", ".join(lacking[:-1]), lacking[-1])))
    demo = None if project.files else ui.button("Try a simulated demo", "demo", "building", symbol="play")
    return ui.empty(
        f"This page needs {listed}",
        page.summary,
        ui.link("Load files", "data", "button primary"),
        demo,
        symbol=page.icon,
    )


def failure(message: str, stopped: bool) -> Node:
    reset = ui.button("Reset the settings", "reset", "page", symbol="undo")
    if stopped:
        again = ui.button("Run again", "resume", kind="primary", symbol="play")
        return ui.empty("Cancelled", message, again, reset)
    check = ui.link("Check the data", "data", "button primary")
    return ui.empty("This page cannot be shown", message, check, reset, symbol="warning")
