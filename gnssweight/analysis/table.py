"""A small table of results, which the dashboard, the report and the command line each draw their way."""

from dataclasses import dataclass
from typing import Any

MISSING = "–"


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    unit: str = ""
    decimals: int | None = None  # None for text
    signed: bool = False
    help: str = ""

    @property
    def header(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def text(self, value: Any) -> str:
        if value is None:
            return MISSING
        if self.decimals is None:
            return str(value)
        rounded = round(value, self.decimals) + 0.0  # no "-0.0"
        return f"{rounded:{'+' if self.signed and rounded else ''}.{self.decimals}f}"


@dataclass(frozen=True)
class Table:
    title: str
    columns: tuple[Column, ...]
    rows: tuple[dict[str, Any], ...]  # by the columns' keys; a row may hold more
    note: str = ""

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def cells(self) -> list[list[str]]:
        return [[column.text(row[column.key]) for column in self.columns] for row in self.rows]
