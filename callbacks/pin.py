"""Pinned choices, whose results stand beside the next ones on the Compare page."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from gnssweight.analysis.verdict.ranking import Verdict, verdict
from gnssweight.core.errors import InputError
from gnssweight.core.table import Column, Table
from gnssweight.preparation.setup import Setup
from gnssweight.result import Result
from gnssweight.server.solving import adjust_all
from gnssweight.server.view import StoppedError, View
from gnssweight.settings import Settings
from gnssweight.storage.project import Project


@dataclass(frozen=True)
class Pinned:
    project: Project
    results: dict[str, Result]
    judged: Verdict

    def beside(self, table: Table, now: Verdict) -> Table:
        """The comparison with a column of the pinned figures."""
        before, (name, score, *others) = self.judged, table.columns
        meaning = f"The same figure with the pinned settings. {before.detail}"
        column = Column("pinned_mm", "Pinned", "mm", score.decimals, help=meaning)
        rows = tuple(row | {column.key: before.score_mm.get(row["scheme"])} for row in table.rows)
        note = table.note
        if before.basis != now.basis:
            score = (
                score if now.basis == "cross-track" else replace(score, label=f"{score.label}, {now.basis}")
            )
            column = replace(column, label=f"Pinned, {before.basis}", help=before.detail)
            note = (
                f"The pinned figures ({before.basis}) are another statistic than these ({now.basis}): "
                "do not compare them."
            )
        return replace(table, columns=(name, score, column, *others), rows=rows, note=note)


def pinned(view: View, schemes: Iterable[str]) -> Pinned | None:
    """The same files and schemes with the pinned choices; None if these do not suit the files."""
    try:
        if not (project := _pinned_project(view)):
            return None
        results = replace(view, project=replace(project, schemes=tuple(schemes))).results
        adjust_all(results, view.progress)
        return Pinned(project, results, verdict(results))
    except StoppedError:
        raise
    except InputError:
        return None


def _pinned_project(view: View) -> Project | None:
    try:
        stored = view.option("pin")
        setup, settings = Setup.checked(**stored["setup"]), Settings.from_json(stored["settings"])
    except (KeyError, TypeError):
        return None
    return replace(view.project, setup=setup, settings=settings)


def _pin(view: View, keep: Any) -> None:
    choices = {"setup": view.project.setup.to_json(), "settings": view.settings.to_json()}
    view.set_option("pin", choices if keep else None)


def _restore(view: View, _: Any) -> None:
    if project := _pinned_project(view):
        view.change(setup=project.setup, settings=project.settings)


ACTIONS = {"pin": _pin, "restore": _restore}
