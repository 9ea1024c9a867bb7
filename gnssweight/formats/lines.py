"""Fixed columns of many lines at once, without a Python object per line."""

import numpy as np
from numpy.typing import NDArray

from gnssweight.core.arrays import Bools, Floats, Ints
from gnssweight.core.errors import InputError
from gnssweight.core.notices import Notice
from gnssweight.formats.text import decode_line

# Characters as (column, line), so that each step of a decoder runs along contiguous memory.
Characters = NDArray[np.uint8]

BLANK, POINT, MINUS, ZERO = b" .-0"
_SCAN_BYTES = 1 << 20
_SHORTEST_MEAN_LINE = 6  # keeps the index of a file of bare line ends from outgrowing the file


class Lines:
    """An index of the lines of a text. Line numbers count from 0; beyond the text all is blank."""

    def __init__(self, data: bytes, name: str) -> None:
        self.data = data
        self.name = name
        buffer = np.frombuffer(data, np.uint8)
        ends, count = [np.zeros(0, np.int64)], 0
        for start in range(0, len(data), _SCAN_BYTES):
            ends.append(np.flatnonzero(buffer[start : start + _SCAN_BYTES] == 10) + start)
            count += len(ends[-1])
            if count > 100_000 + start // _SHORTEST_MEAN_LINE:
                raise InputError(f"{name} consists of empty lines. Export or download it again.")
        self.is_terminated = data.endswith(b"\n") or not data
        if not self.is_terminated:
            ends.append(np.array([len(data)]))
        end = np.concatenate(ends)
        self.count = len(end)
        self.start = np.concatenate([[0], end + 1])
        self.length = np.zeros(self.count + 1, np.int32)  # the extra line stands for all missing ones
        self.length[:-1] = end - self.start[:-1]
        self.length[:-1] -= (buffer[end - 1] == 13) & (self.length[:-1] > 0)

    def text(self, line: int | np.integer) -> str:
        """One line, without its end."""
        line = min(int(line), self.count)
        start = int(self.start[line])
        return decode_line(self.data[start : start + min(int(self.length[line]), 4096)])

    def cut(self, line: Ints, column: int | Ints, width: int) -> Characters:
        """`width` characters of each line from `column` on, padded with blanks."""
        line = np.minimum(line, self.count)
        offset = self.start[line] + column
        present = np.clip(self.length[line] - column, 0, width).astype(np.uint8)
        last = len(self.data) - width
        cells = np.zeros(len(line), f"V{width}")
        if last >= 0:
            windows = np.ndarray(last + 1, cells.dtype, self.data, strides=1)
            cells = windows[np.minimum(offset, last)]
        characters = cells.view(np.uint8).reshape(-1, width)
        for row in np.flatnonzero((offset > last) & (present > 0)):
            characters[row] = list(self.data[offset[row] :].ljust(width))
        characters = np.ascontiguousarray(characters.T)
        if (present < width).any():
            characters -= BLANK
            characters *= np.arange(width, dtype=np.uint8)[:, None] < present
            characters += BLANK
        return characters

    def are_blank(self, line: Ints) -> Bools:
        """True for lines that hold nothing in their first 80 columns."""
        blank = self.length[np.minimum(line, self.count)] == 0
        candidates = np.flatnonzero(~blank)
        for column, width in (0, 8), (8, 72):
            candidates = candidates[(self.cut(line[candidates], column, width) <= BLANK).all(axis=0)]
        blank[candidates] = True
        return blank


def is_digit(characters: Characters) -> Bools:
    """True for 0 to 9."""
    return characters - np.uint8(ZERO) < 10


def digits(characters: Characters) -> NDArray[np.uint8]:
    """The value of each digit; 0 for any other character."""
    values = characters - np.uint8(ZERO)
    return values * (values < 10)


def integers(characters: Characters) -> Ints:
    """Right-justified unsigned integers; 0 where blank, -1 where anything else stands."""
    digit = is_digit(characters)
    valid = (digit | (characters == BLANK)).all(axis=0) & (digit[1:] >= digit[:-1]).all(axis=0)
    return np.where(valid, _place_values(digits(characters)), -1)


def decimals(characters: Characters, places: int) -> tuple[Floats, Bools]:
    """Fortran F fields, and whether each has its point in place and nothing foreign. Others are NaN."""
    point = len(characters) - places - 1
    digit, blank, minus = is_digit(characters), characters == BLANK, characters[:point] == MINUS
    regular = characters[point] == POINT
    regular &= (digit[:point] | blank[:point] | minus).all(axis=0)
    regular &= (digit[1:point] | blank[: point - 1]).all(axis=0)
    regular &= (digit[point + 1 :] | blank[point + 1 :]).all(axis=0)
    values = _place_values(np.delete(digits(characters), point, axis=0)) / 10.0**places
    np.negative(values, out=values, where=minus.any(axis=0))
    values[~regular] = np.nan
    return values, regular


def floats(characters: Characters) -> Floats:
    """Numbers in any notation, D exponents too; 0 where blank, NaN where unreadable."""
    characters = characters.copy()
    characters[(characters | 32) == ord("d")] = ord("E")
    characters[(characters == 0) | (characters == ord("_"))] = ord("?")  # float() would pass over them
    characters[-1, (characters == BLANK).all(axis=0)] = ZERO
    words = np.ascontiguousarray(characters.T).view(f"S{len(characters)}").ravel().tolist()
    try:
        values = np.array(list(map(float, words)))
    except ValueError:
        values = np.array([number(word) for word in words])
    return np.where(np.isfinite(values), values, np.nan)


def number(word: str | bytes) -> float:
    """One number; NaN where it is none."""
    try:
        value = float(word)
    except ValueError:
        return np.nan
    return value if abs(value) < np.inf else np.nan


def _place_values(values: NDArray[np.uint8]) -> Ints:
    total = values[0].astype(np.int64) if len(values) % 2 else np.zeros(values.shape[1], np.int64)
    for column in range(len(values) % 2, len(values), 2):
        total *= 100
        total += values[column] * np.uint8(10) + values[column + 1]
    return total


def spread(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """For ranges given by their first member and size: each member's range, and the member."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (first - np.cumsum(count) + count)[owner]


def report(name: str, line: Ints, what: str, kind: str = "unreadable") -> list[str]:
    """A warning with the count of the lines and the number of the first; none without lines."""
    if not len(line):
        return []
    where = f"at line {line[0] + 1}" if len(line) == 1 else f"the first at line {line.min() + 1}"
    text = f"{name}: {what} ({len(line)}, {where})."
    return [Notice(kind, text, file=name, count=len(line), line=int(line.min()) + 1)]
