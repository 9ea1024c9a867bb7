"""A scheme's formula, set in plain HTML so that it needs no download."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from dash import html

from gnssweight.adjustment.robust import FORMULAS, ITERATION_PARAMETERS
from gnssweight.core.parameters import Parameter
from gnssweight.schemes.scheme import Scheme
from layouts import ui
from layouts.ui import Node

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Formulas hold no words. Their parts: an exponent, with one level of brackets inside; an index; a value;
# a letter that stands alone.
TOKEN = re.compile(
    r"\^\((?P<power>(?:[^()]|\([^()]*\))*)\)|_(?P<index>[A-Za-z]+)|\{(?P<value>[^}]*)\}"
    r"|(?<![A-Za-z/])(?P<letter>[A-Za-zα-ωẽ])(?![A-Za-z/])"
)


def formula(scheme: Scheme, values: Mapping[str, Any] | None = None) -> Node:
    """In symbols; or with the numbers of `values`, by parameter name. A value of None stays a symbol."""
    given = values or {}
    variance = next((text for name, text in scheme.formula_with.items() if given.get(name)), scheme.formula)
    lines = [ui.box("equation", *_equation(f"σ² = {variance}", scheme.parameters, given))]
    if scheme.then:
        lines.append(ui.box("then", f"then {scheme.then}"))
    if scheme.always_robust:
        factor = FORMULAS[given.get("robust_function", "danish")]
        divided, factor_is, above = (
            _equation(text, ITERATION_PARAMETERS, given) for text in ("σ²_DD / f", f"f = {factor}", "|ẽ| > c")
        )
        lines.append(ui.box("then", *divided, " with ", *factor_is, " if ", *above))
    return ui.box("formula", *lines)


def _equation(text: str, parameters: Iterable[Parameter], values: Mapping[str, Any]) -> list[Node]:
    for parameter in parameters:
        if parameter.symbol and values.get(parameter.name) is not None:
            text = _substituted(text, parameter, values[parameter.name])
    return _typeset(text)


def number(value: float, digits: int = 3) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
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
