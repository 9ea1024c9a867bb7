"""The Site model page."""

from collections.abc import Mapping, Sequence

from gnssweight.analysis.accuracy.accuracy import AXES, TARGET
from gnssweight.analysis.accuracy.gains import Step, gains
from gnssweight.analysis.accuracy.tuning import TUNABLE, Tuning
from gnssweight.core.notices import of_kind
from gnssweight.core.table import Table
from gnssweight.figures.canvas import Figure
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.server.view import View
from gnssweight.sitemodel.model import SiteModel
from layouts import controls, saved, ui
from layouts.controls import Automatic
from layouts.ui import Node

TABS = {"model": "Model", "errors": "Error bars", "tuning": "Tuning"}
SPANS = {"sessions": "Sessions", "epochs": "Epochs"}


def page(view: View, tab: str, session_s: float, content: Sequence[Node], *fields: Node) -> Node:
    automatic = {"session_s": Automatic(session_s)}
    names = ("session_s",) * (view.study.baseline.mode == "static") + ("elevation_mask_deg",)
    side = [
        ui.section(TABS[tab], *fields),
        ui.section("Data", *controls.settings(view, *names, automatic=automatic)),
    ]
    return ui.page(saved.in_force(view), ui.row(controls.segments("tab", "", TABS, tab)), *content, side=side)


def model_fields(view: View, can_save: bool) -> list[Node]:
    save = ui.button(
        "Save the grown model" if view.settings["site_model"] else "Save a model of these data", "save",
        symbol="download", disabled=not can_save,
        title="Save what the loaded model and all these data teach, for later occupations of the same mark",
    )  # fmt: skip
    use = ui.button("Add to Compare", "compare", disabled=bool(view.study.unavailable("site-model")))
    offered = None if "site-model" in view.compared else ui.row(use)
    return [*controls.settings(view, "site_model", "site_stage"), ui.row(save), offered]


def gains_summary(steps: dict[str, Step], span: str, session_s: float, is_saved: bool, is_own: bool) -> Node:
    weighting, correction = gains(steps, span)
    equal_mm, model_mm = (getattr(steps[name], f"{span}_mm") for name in ("equal", "sky-map"))
    by_weights, total = round(100 * weighting), round(100 * (weighting + correction))
    kind = f"{session_s / 60:.3g} min sessions" if span == "sessions" else "single epochs"
    own = "from these data, 30 min away or more"
    sources = " and ".join(["from the saved model"] * is_saved + [own] * is_own)
    return ui.headline(
        f"With the site model, {kind} scatter {abs(total)} % {'less' if total >= 0 else 'more'} than with "
        f"equal weights ({model_mm:.1f} against {equal_mm:.1f} mm).",
        f"Weighting {_points(by_weights)}, and correcting the phases {_points(total - by_weights)}. "
        f"Each is corrected {sources}.",
        "good" if total > 0 else "info",
    )


def notices(warnings: Sequence[str]) -> Node:
    """That a saved model still fits is news, and no warning."""
    good = [one for one in of_kind(warnings, "site-model-fit") if not one.values["poor"]]
    return ui.box("stack", *(ui.notice(text, "info" if text in good else "warning") for text in warnings))


def _points(gain: int) -> str:
    return f"{'gains' if gain >= 0 else 'costs'} {abs(gain)} percentage point{'s' * (abs(gain) != 1)}"


def too_long() -> Node:
    text = (
        "On a long baseline the residuals hold the troposphere, which changes from hour to hour and cannot "
        "be mapped. A site model needs a base nearby. The error bars work at any length."
    )
    return ui.empty("No site model on a long baseline", text, ui.button("Error bars", "errors"))


def no_model(reason: str) -> Node:
    advice = "Load a model saved on a reference day, or see the error bars, which every scheme has."
    return ui.empty("No site model for these data", f"{reason} {advice}", ui.button("Error bars", "errors"))


def map_card(figure: Figure, model: SiteModel, bands: Mapping[int, str], band: int) -> Node:
    meaning = (
        "The bias of a phase of typical strength in each direction, beyond what its attenuation explains. "
        "The zenith is in the middle. Positive means that the rover's phase is too long."
    )
    hours = sum(last_ns - first_ns for first_ns, last_ns in model.spans_ns) / 3.6e12
    delay_mm_db = round(100 * model.learned.regression.bias_m.sum(), 2) + 0.0  # no "-0.00"
    note = f"Learned from {hours:.1f} h at {model.station}."
    note += f" Attenuation: {delay_mm_db:+.2f} mm per dB." * model.uses_cn0
    tools = [controls.segments("band", "", bands, band)] if len(bands) > 1 else []
    return ui.figure_card(
        "bias-map", "Sky map of the phase bias", figure, 360, help=meaning, tools=tools, note=note
    )


def gains_card(figure: Figure, spans: Sequence[str], span: str) -> Node:
    meaning = "The ingredients are added from top to bottom. Weighting leaves the phases as they are."
    tools = [controls.segments("span", "", {name: SPANS[name] for name in spans}, span)] if spans[1:] else []
    return ui.figure_card("gains", "What each ingredient gains", figure, 360, help=meaning, tools=tools)


def error_fields(view: View, schemes: Sequence[str], scheme: str) -> list[Node]:
    names = {name: SCHEMES[name].name for name in schemes}
    return [controls.select("scheme", "Scheme", names, scheme), controls.parameter(view, TARGET)]


def errors_summary(table: Table, session_s: float) -> Node:
    east_mm, north_mm, up_mm = (row["detectable_mm"] for row in table.rows)
    ratio = sum(row["realistic_mm"] for row in table.rows) / sum(row["formal_mm"] for row in table.rows)
    kind = f"{session_s / 60:.3g} min sessions" if session_s else "epochs"
    level_mm = max(east_mm, north_mm)
    sentence = f"Two {kind} reveal a movement of {level_mm:.1f} mm sideways, or {up_mm:.1f} mm in height."
    detail = (
        f"Realistic errors, from the residuals' correlation in time, are {ratio:.1f} times the formal ones."
    )
    return [
        ui.headline(sentence, detail, "info"),
        ui.card(None, ui.table("accuracy", table), note=table.note),
    ]


def intervals_card(figure: Figure, component: str) -> Node:
    meaning = (
        "Each solution less the position of all the data. About 19 in 20 should lie in a band that holds."
    )
    tools = [controls.segments("component", "", {name: name.capitalize() for name in AXES}, component)]
    return ui.figure_card("intervals", "Formal and realistic", figure, 270, help=meaning, tools=tools)


def occupation_card(figure: Figure) -> Node:
    meaning = (
        "Lines are realistic errors, dots formal ones, and rings the scatter that the sessions really have. "
        "The dashed line is the wanted accuracy."
    )
    return ui.figure_card("occupation", "Occupation time", figure, 270, help=meaning)


def tuning_fields(scheme: str) -> list[Node]:
    names = {name: f"{SCHEMES[name].name}: {constants}" for name, constants in TUNABLE.items()}
    return [controls.select("tuned-scheme", "Scheme", names, scheme)]


def tuning_invitation(scheme: str, reason: str | None) -> Node:
    text = (
        f"Searches {TUNABLE[scheme]} of {SCHEMES[scheme].name} for the least scatter. The gain is measured "
        "on sessions that had no say in the choice."
    )
    start = ui.button("Tune for this site", "tune", kind="primary", disabled=bool(reason))
    return ui.empty("Which constants suit this site?", reason or text, start)


def tuning_outcome(tuning: Tuning, applied: bool) -> Node:
    tools = []
    if tuning.changes and applied:
        tools = [ui.badge("Applied", "good"), ui.button("Undo", "undo-tuning", symbol="undo")]
    elif tuning.changes:
        tools = [ui.button("Apply", "apply", kind="primary" if tuning.is_significant else "plain")]
    low, high = (round(100 * share) for share in tuning.interval)
    note = "These settings hold for every scheme that uses them, on all pages."
    return [
        ui.headline(tuning.sentence, tuning.detail, "good" if tuning.is_significant else "info", tools),
        ui.stats(
            ("Before", f"{tuning.before_mm:.1f} mm", "3D scatter, held out"),
            ("Tuned", f"{tuning.after_mm:.1f} mm", "3D scatter, held out"),
            ("Gain", f"{round(100 * tuning.gain)} %", f"{low} to {high} % by block bootstrap"),
        ),
        ui.card("Tuned settings", ui.table("tuned", tuning.table()), note=note) if tuning.changes else None,
    ]
