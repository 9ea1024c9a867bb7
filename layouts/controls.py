"""Controls. Most are made from a Parameter, and store their value as a setting or as the page's option."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from dash import html

from gnssweight.core.parameters import Parameter
from gnssweight.metrics.tracks import describe_track
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.schemes.scheme import Scheme
from gnssweight.server.view import View
from gnssweight.settings import PARAMETERS
from gnssweight.study import DEFAULT_SCHEMES
from layouts import ui
from layouts.ui import Node

Target = Literal["setting", "option", "action"]

SESSION_STOPS_S = (0, 10, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)
MOST_TYPED_POINTS = 200
LOGARITHMIC_DECADES = 7  # of a slider that ends at zero


class Automatic(NamedTuple):
    """What the product chose for a parameter that is left to it."""

    value: float | None = None
    remark: str = ""


def parameter(view: View, declared: Parameter, automatic: Automatic | None = None, **sent: Any) -> Node:
    """The control for a setting, or for a Parameter of the page's own, whose value `view.value` gives.

    With `target`, `action` and `about`, an action stores the value instead.
    """
    value, automatic = view.value(declared), automatic or Automatic()
    target: Target = "setting" if PARAMETERS.get(declared.name) is declared else "option"
    common: dict[str, Any] = {"help": declared.help, "target": target} | sent
    if declared.kind == "switch":
        return switch(declared.name, declared.label, value, **common)
    if declared.kind == "choice":
        return select(declared.name, declared.label, declared.choices, value, **common)
    if declared.name == "track":
        return _track(declared, value)
    if getattr(declared.parse, "__name__", "") == "from_json":
        return _saved_file(declared, value)
    if declared.kind == "structured":
        placeholder = automatic.remark or declared.automatic or "none"
        blank = None if declared.automatic else ""
        return text(
            declared.name, declared.label, _as_text(value), placeholder=placeholder, blank=blank, **common
        )
    scale: dict[str, Any] = {"min": declared.minimum, "max": declared.maximum, "step": declared.step}
    if declared.name == "session_s":
        scale = {"stops": SESSION_STOPS_S}
    elif declared.step is None:
        scale = {"stops": _logarithmic_stops(declared.minimum, declared.maximum)}
    return _control(
        "Slider", declared.name, declared.label, value, **common, **scale, symbol=declared.symbol,
        unit=declared.unit, automatic=declared.automatic, chosen=automatic.value, remark=automatic.remark,
    )  # fmt: skip


def settings(view: View, *names: str, automatic: Mapping[str, Automatic] | None = None) -> list[Node]:
    return [parameter(view, PARAMETERS[name], (automatic or {}).get(name)) for name in names]


def section(
    view: View,
    title: str,
    declared: Iterable[Parameter],
    *more: Node,
    open: bool = True,
    automatic: Mapping[str, Automatic] | None = None,
) -> Node:
    declared = list(declared)
    fields = [parameter(view, each, (automatic or {}).get(each.name)) for each in declared]
    changed = sum(view.value(each) != each.default for each in declared if each.name != "session_s")
    return ui.section(title, *fields, *more, open=open, changed=changed)


def scheme_picker(view: View) -> Node:
    """Chooses the schemes of `view.results`, on every page alike."""
    options = [
        {
            "value": scheme.id,
            "label": scheme.name,
            "help": (reason := view.study.unavailable(scheme.id)) or scheme.summary,
            "disabled": bool(reason),
            "look": ui.look(scheme.id),
            "folded": not (is_usual(scheme) or scheme.id in view.schemes),
        }
        for scheme in SCHEMES.values()
    ]
    return _control("Chips", "schemes", "", view.schemes, target="action", options=options)


def is_usual(scheme: Scheme) -> bool:
    """The rarer schemes stand behind "More"."""
    return scheme.id in DEFAULT_SCHEMES or scheme.corrects


def more_schemes(selected: int, *entries: Node) -> Node:
    summary = html.Summary(["More schemes", html.Span(str(selected or ""), className="count")])
    return html.Details([summary, html.Div(list(entries))], className="more-schemes")


def tick(name: str, label: str, value: bool, **options: Any) -> Node:
    """A check box. Takes `look` for a swatch, `remark` and `disabled`."""
    return _control("Tick", name, label, value, **options)


def select(name: str, label: str, choices: Mapping[Any, str], value: Any, **options: Any) -> Node:
    """A drop-down list of {value: label}. Read its option with `view.choice`."""
    return _control("Select", name, label, value, options=_options(choices), **options)


def segments(name: str, label: str, choices: Mapping[Any, str], value: Any, **options: Any) -> Node:
    """Two to five choices side by side; also serves as tabs."""
    return _control("Segments", name, label, value, options=_options(choices), **options)


def chips(name: str, label: str, choices: Mapping[Any, str], values: Sequence[Any], **options: Any) -> Node:
    """Any number of the choices; the value is a list."""
    return _control("Chips", name, label, list(values), options=_options(choices), **options)


def switch(name: str, label: str, value: bool, **options: Any) -> Node:
    return _control("Switch", name, label, value, **options)


def text(name: str, label: str, value: str, **options: Any) -> Node:
    """Sent on Enter or on leaving the field. Takes `placeholder`, and `lines` for several."""
    return _control("Text", name, label, value, **options)


def slider(
    name: str, label: str, value: float, span: tuple[float, float], step: float, **options: Any
) -> Node:
    """For an action; a value that is merely stored is better declared as a Parameter. Takes `unit`."""
    return _control("Slider", name, label, value, min=span[0], max=span[1], step=step, **options)


def _control(kind: str, name: str, label: str, value: Any, target: Target = "option", **props: Any) -> Node:
    """Every control takes `help` and `target`. With the target "action", it runs the action of its own name
    or that given as `action`, which gets `about` beside the value. One without a label needs a `title`.
    """
    control = ui.component(kind, name=name, label=label, target=target, **props)
    control["props"] |= {"value": value} | ({"blank": props["blank"]} if "blank" in props else {})
    return control


def _options(choices: Mapping[Any, str]) -> list[dict[str, Any]]:
    return [{"value": value, "label": label} for value, label in choices.items()]


def _logarithmic_stops(minimum: float, maximum: float) -> list[float]:
    """Ten to a decade, as round numbers."""
    lowest = minimum if minimum > 0 else maximum / 10**LOGARITHMIC_DECADES
    tenths = range(math.ceil(10 * math.log10(lowest) - 1e-6), math.floor(10 * math.log10(maximum) + 1e-6) + 1)
    return sorted({minimum, maximum, *(min(float(f"{10 ** (tenth / 10):.2g}"), maximum) for tenth in tenths)})


def _as_text(value: Any, separators: str = " /") -> str:
    if isinstance(value, tuple | list):
        return separators[0].join(_as_text(entry, separators[1:] or "/") for entry in value)
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _track(declared: Parameter, value: Any) -> Node:
    typed = ""
    if isinstance(value, tuple) and len(value[1]) <= MOST_TYPED_POINTS:
        header = "latitude, longitude" if value[0] == "geodetic" else "east, north"
        typed = "\n".join([header, *(f"{first:.12g}, {second:.12g}" for first, second in value[1])])
    field = text(
        "track", declared.label, typed, target="action", lines=3, help=declared.help,
        placeholder=describe_track(value) if value else "Load a file, or type points:\n-75, 40\n75, 40",
    )  # fmt: skip
    clear = ui.button("No reference", "unset", "track", kind="quiet", symbol="close", disabled=not value)
    return ui.box("stack", field, ui.row(ui.upload("Load track", "track-file"), clear))


def _saved_file(declared: Parameter, value: Any) -> Node:
    source = getattr(value, "station", "")
    state = (f"from {source}" if source else "loaded") if value else declared.automatic
    remove = ui.button(
        None, "unset", declared.name, kind="quiet", symbol="close", title="Remove", disabled=not value
    )
    return ui.box(
        "field",
        ui.box("field-head", declared.label, ui.hint(declared.help)),
        ui.row(
            ui.upload("Load", "setting-file", about=declared.name), ui.muted(state), remove if value else None
        ),
        **ui.attributes(data_control=declared.name),
    )
