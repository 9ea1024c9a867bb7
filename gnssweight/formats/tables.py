"""Tables that were typed or saved from a spreadsheet. What is ambiguous is named, not guessed."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.errors import InputError
from gnssweight.formats.angles import parse_angle, tidy
from gnssweight.formats.lines import number
from gnssweight.formats.text import decode, printable

LARGEST_TABLE_BYTES = 20_000_000
MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}

_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+)(?:[{mark}]\d+|\.)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_DATE_OR_TIME = re.compile(
    r"\d{1,4}[-/. ]+(\d\d?|[A-Za-z]{3,9})[-/. ]+\d|\d\d?:\d\d|[A-Za-z]{3,9}\.? \d\d?, \d{4}"
)
_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "ft": 0.3048}
_UNITS = {*_METRES, "deg", "degrees", "dms", "s", "utc", "gps", "gpst", "metres", "meters"}


@dataclass(frozen=True)
class Table:
    """Rows of text cells, all of one width."""

    name: str
    header: list[str]  # empty cells where the table has no header
    rows: list[list[str]]
    line: list[int]  # of each row in the file, from 1
    delimiter: str

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that is there; units and letter case do not count."""
        titles = [[word for word in words(title) if word not in _UNITS] for title in self.header]
        for name in names:
            found = [column for column, title in enumerate(titles) if " ".join(title) == name]
            if len(found) > 1:
                raise InputError(f"{self.name} has {len(found)} columns named '{name}'. Keep one of them.")
            if found:
                return found[0]
        return None

    def cells(self, column: int) -> list[str]:
        """One column's text."""
        return [row[column] for row in self.rows]

    def value_columns(self) -> list[int]:
        """The columns that mostly hold numbers or angles."""
        columns = []
        for column in range(len(self.header)):
            cells = [cell for cell in self.cells(column) if cell.lower() not in MISSING][:200]
            if cells and 2 * sum(is_number(cell) or bool(parse_angle(cell)) for cell in cells) >= len(cells):
                columns.append(column)
        return columns

    def numbers(self, column: int, allow_missing: bool = False) -> Floats:
        """One column as numbers; NaN for an empty cell where that is allowed."""
        cells = [tidy(cell) for cell in self.cells(column)]
        mark = self._decimal_mark(cells)
        values = np.array([_number(cell, mark) for cell in cells])
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if not (allow_missing and cells[row].lower() in MISSING):
                raise self.error(row, column, "is not a number like the others. Correct it.")
        return values

    def metres(self, column: int) -> Floats:
        """One column of lengths, in the unit that its title names, else in metres."""
        unit = next((word for word in words(self.header[column]) if word in _METRES), "m")
        return self.numbers(column) * _METRES[unit]

    def degrees(self, column: int, hemispheres: str) -> Floats:
        """One column of latitudes (hemispheres "NS") or longitudes ("EW")."""
        what, limit = ("latitude", 90) if hemispheres == "NS" else ("longitude", 360)
        is_packed = "dms" in words(self.header[column])
        values = []
        for row, cell in enumerate(self.cells(column)):
            plain = number(tidy(cell).replace(",", "."))
            if is_packed and np.isfinite(plain):
                raise self.error(row, column, "may be D.MMSS or degrees. Write 47 04 12.5, or retitle it.")
            angle = (plain, "") if np.isfinite(plain) else parse_angle(cell)
            if angle is None or angle[1] not in hemispheres or abs(angle[0]) > limit:
                raise self.error(row, column, f"is not a {what}. Write it as 47.0701 or 47 04 12.5.")
            values.append(angle[0])
        return np.array(values)

    def error(self, row: int, column: int, complaint: str) -> InputError:
        """An error that points at one cell."""
        cell = self.rows[row][column][:40]
        shown = f"'{cell}'" if cell else "the empty cell"
        return InputError(f"{self.name}, line {self.line[row]}, column {column + 1}: {shown} {complaint}")

    @cached_property
    def _marks(self) -> set[str]:
        return _evident_marks([tidy(cell) for row in self.rows[:2000] for cell in row])

    def _decimal_mark(self, cells: list[str]) -> str:
        """1,234 alone does not tell its value: other cells must, or the delimiter."""
        marks = _evident_marks(cells) or self._marks
        doubtful = [cell for cell in cells if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
        written = {cell[-4] for cell in doubtful}
        if len(marks) == 1:
            mark = next(iter(marks))
            is_grouped = any("." in cell and "," in cell for cell in cells)
            if written <= {mark} or is_grouped:
                return mark
            doubtful = [cell for cell in doubtful if cell[-4] != mark]
        elif marks and not doubtful:
            return "," if sum("," in cell for cell in cells) > sum("." in cell for cell in cells) else "."
        elif written <= {"."}:
            return "."
        elif written == {","} and self.delimiter == ";":
            return ","
        raise InputError(
            f"{self.name}, line {self.line[cells.index(doubtful[0])]}: the mark in '{doubtful[0]}' may "
            "separate decimals or thousands. Write decimal points, and no thousands separators."
        )


def words(title: str) -> list[str]:
    """A column title in lower-case words: "East_m" and "east [m]" are both east, m."""
    return re.findall(r"[^\W_]+", title.lower())


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    cell = tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def read_table(data: bytes, name: str) -> Table:
    """Read a file's table, whatever its encoding."""
    if len(data) > LARGEST_TABLE_BYTES:
        raise InputError(
            f"{name} exceeds the limit of {LARGEST_TABLE_BYTES // 10**6} MB for a table. Thin it."
        )
    return parse_table(decode(data, name), name)


def parse_table(text: str, name: str) -> Table:
    """Find the delimiter, the header and the rows; titles, comments and empty rows are passed over."""
    lines = text.replace("\ufeff", "").split("\n")
    delimiter = _delimiter(
        [line for line in lines if re.search(r"\d", line) and not _is_comment(line)][-200:]
    )
    rows = [row for row in _split(lines, delimiter, name) if any(row[1])]
    shapes = [() if _is_comment(cells[0]) else _shape(cells) for _, cells in rows]
    if not any(shapes):
        raise InputError(f"{name} holds no rows of numbers. Save the table as CSV, one point or value a row.")
    usual = max(Counter(filter(None, shapes)).items(), key=lambda item: (item[1], len(item[0])))[0]
    first = shapes.index(usual)
    titles = [row for row in range(first) if not shapes[row] and sum(map(bool, rows[row][1])) > 1]
    # A title or a comment may have several cells too, but hardly one above each column of values.
    titles = [row for row in titles if len(rows[row][1]) > usual[-1]] or titles
    titles = [row for row in titles if not _is_comment(rows[row][1][0])] or titles
    header = _header([rows[row][1] for row in titles])
    start = titles[-1] + 1 if titles else next(row for row, shape in enumerate(shapes) if shape)
    end = max(row for row, shape in enumerate(shapes) if shape) + 1
    body = [(line, cells) for line, cells in rows[start:end] if cells != header and not _is_comment(cells[0])]
    width = max(_filled(cells) for _, cells in body)
    if len(header) != width and (delimiter == " " or (titles and _is_comment(rows[titles[-1]][1][0]))):
        header = []  # it was a title
    if width > max(len(header) or _filled(rows[first][1]), 1) and delimiter == ",":
        line = next(line for line, cells in body if _filled(cells) == width)
        raise InputError(
            f"{name}, line {line} has more cells than the table has columns. If its commas are decimal "
            "marks, separate the columns with semicolons."
        )
    if width > 200:
        raise InputError(f"{name} has more than 200 columns. Put one point or value in each row.")
    width = max(width, min(_filled(header), 200))
    padded = [(cells + [""] * width)[:width] for cells in [header, *(cells for _, cells in body)]]
    return Table(name, padded[0], padded[1:], [line for line, _ in body], delimiter)


def _number(cell: str, mark: str) -> float:
    if not _NUMBER[mark].fullmatch(cell):
        return np.nan
    return number(re.sub(rf"[^-+\deE{mark}]", "", cell).replace(",", "."))


def _evident_marks(cells: list[str]) -> set[str]:
    fits = [[mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)] for cell in cells]
    return {marks[0] for marks in fits if len(marks) == 1}


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%", "//")) and not text.upper().startswith("#N/A")


def _is_value(cell: str) -> bool:
    return len(cell) < 60 and (is_number(cell) or bool(_DATE_OR_TIME.match(cell) or parse_angle(cell)))


def _shape(cells: list[str]) -> tuple[int, ...]:
    return tuple(column for column, cell in enumerate(cells) if _is_value(cell))


def _filled(cells: list[str]) -> int:
    return max((column + 1 for column, cell in enumerate(cells) if cell), default=0)


def _header(candidates: list[list[str]]) -> list[str]:
    if len(candidates) > 1 and {word for cell in candidates[-1] for word in words(cell)} <= _UNITS:
        units = candidates[-1] + [""] * len(candidates[-2])
        return [f"{title} {unit}".strip() for title, unit in zip(candidates[-2], units, strict=False)]
    return candidates[-1] if candidates else []


def _delimiter(sample: list[str]) -> str:
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line.strip() for line in sample) >= max(len(sample), 1):
            return delimiter

    def share_of_values(delimiter: str) -> float:
        rows = [cells for _, cells in _split(sample, delimiter, "The table")]
        return sum(len(_shape(cells)) / len(cells) for cells in rows if len(cells) > 1)

    return max(" ,", key=share_of_values)


def _split(lines: list[str], delimiter: str, name: str) -> list[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [re.sub(r"(?<=[-/.]\d\d) (?=\d\d?:\d\d)", "T", " ".join(line.split())) for line in lines]
        lines = [re.sub(r"^([#%]) ", r"\1", line) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [_clean(cell) for cell in cells]) for cells in reader]
    except csv.Error:
        raise InputError(f"{name} has a quotation mark that is never closed. Remove it.") from None


def _clean(cell: str) -> str:
    cell = printable(cell).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")
