"""A small table of results, which the dashboard, the report and the command line each draw their way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    import pandas

MISSING = "–"


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    unit: str = ""
    decimals: int | None = None  # None for text, or a number as it comes
    signed: bool = False
    help: str = ""

    @property
    def header(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def text(self, value: Any) -> str:
        if value is None:
            return MISSING
        if self.decimals is None:
            return f"{value:g}" if isinstance(value, float) else str(value)
        rounded = round(value, self.decimals) + 0.0  # no "-0.0"
        return f"{rounded:{'+' if self.signed and rounded else ''}.{self.decimals}f}"


@dataclass(frozen=True)
class Table:
    """Results in rows. A column's key ends in its unit.

    Attributes
    ----------
    rows : tuple of dict
        Plain values by the columns' keys; None where one is missing.
    title, note : str
        What the table shows, and what to know when reading it.

    Examples
    --------
    >>> Studies(study, ["equal", "cosecant"]).sessions(600).to_pandas().shape[0]
    12
    """

    title: str
    columns: tuple[Column, ...]
    rows: tuple[dict[str, Any], ...]  # by the columns' keys; a row may hold more
    note: str = ""

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows as a data frame."""
        import pandas

        return pandas.DataFrame(list(self.rows))

    def __repr__(self) -> str:
        return f"<Table {self.title!r} of {len(self.rows)} rows: {', '.join(c.key for c in self.columns)}>"

    # What follows serves those who make and draw tables, and is no part of the public API.

    @classmethod
    def of(cls, title: str, columns: Mapping[Column, Any], note: str = "") -> Self:
        """From an array or list per column. NaN becomes None, so that the rows are valid JSON."""
        keys = [column.key for column in columns]
        lists = [[None if v != v else v for v in np.asarray(values).tolist()] for values in columns.values()]
        rows = tuple(dict(zip(keys, row, strict=True)) for row in zip(*lists, strict=True))
        return cls(title, tuple(columns), rows, note)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def cells(self) -> list[list[str]]:
        return [[column.text(row[column.key]) for column in self.columns] for row in self.rows]
