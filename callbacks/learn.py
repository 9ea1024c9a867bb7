"""The Learn page."""

from dataclasses import replace
from typing import Any

from gnssweight.core.parameters import Parameter
from gnssweight.core.signals import satellite_number
from gnssweight.figures.lessons import session_length_figure, truth_figure
from gnssweight.figures.sketch import sketch_figure
from gnssweight.server.pages import GoTo, Page
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS
from gnssweight.simulation.lessons import LESSONS, Lesson, Trial
from gnssweight.simulation.scenarios import SCENARIOS
from layouts import learn as layout
from layouts import ui
from layouts.ui import Node

_BY_ID = {lesson.id: lesson for lesson in LESSONS}


def render(view: View) -> Node:
    lesson = _current(view)
    scenario, sliders = SCENARIOS[lesson.scenario], _sliders(lesson)
    simulation, study = view.simulated(scenario.site, scenario.mode)
    values = {name: view.value(declared) for name, declared in sliders.items()}
    if lesson.sessions_s:
        values["session_s"] = view.choice(f"{lesson.id}-session_s", lesson.sessions_s)
    start = Trial(simulation, study, lesson.schemes[0], lesson.start)
    now = Trial(simulation, study, view.choice(f"{lesson.id}-scheme", lesson.schemes), values)
    untouched = (now.scheme, now.values) == (start.scheme, start.values)
    satellite = satellite_number(lesson.satellite) if lesson.satellite else None
    figures = [truth_figure([now], None if untouched else start, satellite, lesson.shows_delta)]
    if satellite is None:
        figures.append(session_length_figure(now))
    done = [each.id for each in LESSONS if view.option(f"done-{each.id}")]
    return ui.page(
        layout.story(
            lesson, sketch_figure(scenario.site), lesson.finding(now, start) if lesson.is_met(now) else None
        ),
        layout.scores(lesson, now, None if untouched else start),
        layout.figures(lesson, *figures),
        side=layout.side(view, lesson, done, now, sliders),
    )


def _current(view: View) -> Lesson:
    return _BY_ID[view.choice("lesson", _BY_ID)]


def _sliders(lesson: Lesson) -> dict[str, Parameter]:
    """Copies of the settings, so that a lesson leaves the user's own alone."""
    return {
        name: replace(PARAMETERS[name], name=f"{lesson.id}-{name}", default=value, automatic="")
        for name, value in lesson.start.items()
        if name != "session_s"
    }


def _next(view: View, _: Any) -> GoTo | None:
    lesson = _current(view)
    view.set_option(f"done-{lesson.id}", True)
    if lesson is LESSONS[-1]:
        return GoTo("sandbox")
    view.set_option("lesson", LESSONS[LESSONS.index(lesson) + 1].id)
    return None


def _restart(view: View, _: Any) -> None:
    lesson = _current(view)
    for name in ("scheme", *lesson.start):
        view.set_option(f"{lesson.id}-{name}", None)
    view.set_option(f"done-{lesson.id}", None)


PAGE = Page(
    "learn",
    "Lessons",
    "Learn",
    "Short lessons on simulated sites, with the true error on screen",
    render,
    needs="nothing",
    icon="book",
    actions={
        "lesson": lambda view, name: view.set_option("lesson", str(name)),
        "next": _next,
        "restart": _restart,
    },
)
