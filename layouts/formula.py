"""A scheme's formula, set in plain HTML so that it needs no download."""

import re
from collections.abc import Mapping
from typing import Any

from dash import html

from gnssweight.adjustment.robust import ROBUST_PARAMETERS
from gnssweight.core.parameters import Parameter
from gnssweight.weighting.schemes import Scheme
from layouts import ui
from layouts.ui import Node

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
WEIGHT_FUNCTIONS = {  # those of adjustment.robust.FUNCTIONS
    "danish": "exp(−|ẽ| / c)",
    "continuous": "exp(1 − |ẽ| / c)",
    "huber": "c / |ẽ|",
    "igg3": "c / |ẽ| · (max(2.5 − |ẽ| / c, 0) / 1.5)²",
}
# An exponent, with one level of brackets inside; an index; a value; a letter that stands alone.
TOKEN = re.compile(
    r"\^\((?P<power>(?:[^()]|\([^()]*\))*)\)|_(?P<index>[A-Za-z]+)|\{(?P<value>[^}]*)\}"
    r"|(?<![A-Za-z/])(?P<letter>[A-Za-zα-ωẽ])(?![A-Za-z/])"
)


def formula(scheme: Scheme, values: Mapping[str, Any] | None = None) -> Node:
    """In symbols; or with the numbers of `values`, by parameter name. A value of None stays a symbol."""
    text = scheme.formula
    if values is not None:
        if values.get("signed_delta"):
            text = text.replace("|Δ|", "Δ")
        text = text.replace(
            WEIGHT_FUNCTIONS["danish"], WEIGHT_FUNCTIONS[values.get("robust_function", "danish")]
        )
        robust = ROBUST_PARAMETERS if scheme.refinement == "danish" else ()
        for parameter in (*scheme.parameters, *robust):
            if parameter.symbol and values.get(parameter.name) is not None:
                text = _substituted(text, parameter, values[parameter.name])
    start, _, rest = text.partition(", then ")
    lines = [ui.box("equation", *_typeset(f"σ² = {start}"))]
    return ui.box("formula", *lines, ui.box("then", *_typeset(f"then {rest}")) if rest else None)


def number(value: float) -> str:
    mantissa, _, exponent = f"{value:.3g}".partition("e")
    return f"{mantissa}×10{str(int(exponent)).translate(SUPERSCRIPTS)}" if exponent else mantissa


def _substituted(text: str, parameter: Parameter, value: float) -> str:
    unit = parameter.unit if parameter.unit in ("", "°") else f"\u00a0{parameter.unit}"
    shown = f"{{{number(value)}{unit}}}"
    alone = rf"(?<![A-Za-z_]){re.escape(parameter.symbol)}(?![A-Za-z_/₀])(²?)"
    return re.sub(alone, lambda match: f"({shown})²" if match[1] else shown, text)


def _typeset(text: str) -> list[Node]:
    nodes: list[Node] = []
    position = 0
    for match in TOKEN.finditer(text):
        inner = match[match.lastgroup or 0]
        if match["power"]:
            node: Node = html.Sup(_typeset(inner))
        else:
            node = (html.Sub if match["index"] else html.Mark if match["value"] else html.Var)(inner)
        nodes += [text[position : match.start()], node]
        position = match.end()
    return [*nodes, text[position:]]
