"""The Learn page."""

from collections.abc import Collection, Mapping

from dash import html

from gnssweight.core.parameters import Parameter
from gnssweight.figures.canvas import Figure
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS
from gnssweight.simulation.lessons import LESSONS, Lesson, Trial
from layouts import controls, ui
from layouts.formula import formula
from layouts.ui import Node

_ONLY_WITH = {"alpha": "sigma-delta", "threshold": "danish"}


def side(
    view: View, lesson: Lesson, done: Collection[str], now: Trial, sliders: Mapping[str, Parameter]
) -> list[Node]:
    names = {scheme: SCHEMES[scheme].name for scheme in lesson.schemes}
    fields = [
        controls.segments(
            f"{lesson.id}-scheme", "Weighting", names, now.scheme, help=SCHEMES[now.scheme].summary
        )
    ]
    fields += [
        controls.parameter(view, declared)
        for name, declared in sliders.items()
        if _ONLY_WITH.get(name, now.scheme) == now.scheme
    ]
    if lesson.sessions_s:
        lengths = {length: str(length // 60 or "Epochs") for length in lesson.sessions_s}
        fields.append(
            controls.segments(
                f"{lesson.id}-session_s", "Session length (min)", lengths, now.values["session_s"],
                help=PARAMETERS["session_s"].help,
            )
        )  # fmt: skip
    steps = (_step(number, each, each is lesson, each.id in done) for number, each in enumerate(LESSONS, 1))
    return [
        ui.section("Lessons", ui.box("lessons", *steps)),
        ui.section("Controls", *fields),
        ui.section("Formula", formula(now.result.scheme, now.result.settings)),
        ui.row(ui.button("Start this lesson again", "restart", kind="quiet", symbol="undo")),
    ]


def _step(number: int, lesson: Lesson, is_current: bool, is_done: bool) -> Node:
    mark = html.Span(
        ui.icon("check") if is_done else number, className="step" + " done" * is_done, title="Done" * is_done
    )
    return ui.button(
        ui.box("lesson-name", mark, lesson.title),
        "lesson",
        lesson.id,
        kind="lesson" + " current" * is_current,
    )


def story(lesson: Lesson, sketch: Figure, finding: str | None) -> Node:
    """`finding` is given once the task is met."""
    task = ui.notice([html.Strong("Your task. "), lesson.task])
    if finding:
        label = "To the sandbox" if lesson is LESSONS[-1] else "Next lesson"
        task = ui.notice(
            [html.Strong("Done. "), finding], "good", ui.button(label, "next", kind="primary", symbol="arrow")
        )
    title = f"{LESSONS.index(lesson) + 1}. {lesson.title}"
    words = ui.box("stack", ui.prose(lesson.story), task)
    return ui.box("story", ui.card(title, ui.box("sketched", words, ui.plot("sketch", sketch, 140))))


def scores(lesson: Lesson, now: Trial, start: Trial | None) -> Node:
    measures = [
        ("True error, RMS", "rms_mm", "mm"),
        ("True error, peak", "peak_mm", "mm"),
        ("Formal error", "formal_mm", "mm"),
    ]
    if lesson.satellite and now.simulation.events:
        measures.append(("Largest residual", "worst_sigmas", "σ"))
    return ui.box(
        "scores",
        ui.stats(
            *(
                (
                    label,
                    f"{getattr(now, name):.1f} {unit}",
                    f"was {getattr(start, name):.1f}" if start else "",
                )
                for label, name, unit in measures
            )
        ),
    )


def figures(lesson: Lesson, truth: Figure, by_length: Figure | None = None) -> Node:
    if by_length:
        return ui.columns(
            ui.figure_card("true-error", "Each session's distance from the truth", truth, 350),
            ui.figure_card("session-length", "Against the length, as far as you have gone", by_length, 350),
        )
    return ui.card(None, ui.plot("true-error", truth, 392))
