"""Tables of text as people save them: any delimiter, decimal mark, Unicode encoding and title."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.errors import InputError
from bioteleop_core.files import text_encoding

Row = tuple[int, list[str]]  # line number, cells

NOT_A_RECORDING = (
    "it is damaged, or not a recording: neither .npz, MCAP, RHD, EDF, BDF, GDF, BrainVision "
    "or XDF, nor a CSV file with rows of numbers"
)

_DELIMITERS = "\t;|, "  # the first wins a tie
_HEAD_ROWS = 200
_MAX_LINE_CHARACTERS = 2**18
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d[\d.,]*(?<!,)|[.,]\d+)(e[-+]?\d+)?|nan", re.I)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.I)
_UNDECODED = re.compile("[\0\udc80-\udcff]")
_DAY_S = 86400


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell))


class TextTable:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._encoding = text_encoding(file.read(4))
        lines = list(islice(filter(str.strip, self._lines()), _HEAD_ROWS))
        self._delimiter = max(_DELIMITERS, key=partial(_count_numbers, lines))
        if not _count_numbers(lines, self._delimiter):
            raise InputError(NOT_A_RECORDING)
        self._decimal_marks = "."
        self.head = list(islice(self.rows(), _HEAD_ROWS))

    def _lines(self) -> Iterator[str]:
        errors = "surrogateescape" if self._encoding == "utf-8-sig" else "replace"
        with self._path.open(encoding=self._encoding, errors=errors) as file:
            for number, line in enumerate(
                iter(partial(file.readline, _MAX_LINE_CHARACTERS), ""), start=1
            ):
                if (not line.isascii() or "\0" in line) and _UNDECODED.search(line):
                    if re.search("[\0-\x08]", line) or self._path.suffix not in (".csv", ".txt"):
                        raise InputError(NOT_A_RECORDING)
                    raise InputError(f"line {number} is not UTF-8 text; save the file as UTF-8")
                if len(line) == _MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"line {number} is longer than the limit of {len(line)} characters; "
                        "a row must be one sample, and a column one channel"
                    )
                yield line

    def rows(self, after_line: int = 0) -> Iterator[Row]:
        """Those that are not empty."""
        reader = csv.reader(self._lines(), delimiter=self._delimiter, skipinitialspace=True)
        last_line = 0
        for cells in reader:
            if reader.line_num > last_line + 1 + _HEAD_ROWS // 10:
                raise InputError(f"line {last_line + 1} opens a quotation mark that is not closed")
            last_line = reader.line_num
            if last_line > after_line and any(map(str.strip, cells)):
                yield last_line, cells

    def learn_decimal_mark(self, rows: Sequence[Row], columns: Sequence[int]) -> None:
        cells = [
            (line, row[column].strip())
            for line, row in rows
            for column in columns
            if column < len(row) and is_number(row[column])
        ]
        commas = [(line, cell) for line, cell in cells if "," in cell]
        points = [(line, cell) for line, cell in cells if "." in cell]
        if commas and points:
            found = dict.fromkeys(f"line {n} has {cell!r}" for n, cell in (commas[0], points[0]))
            raise InputError(
                f"{' and '.join(found)}, so the decimal mark is ambiguous; save it with one mark, "
                "and without thousands separators"
            )
        may_be_thousands = all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in commas)
        if commas and may_be_thousands and self._delimiter != ";":
            raise InputError(
                f"line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or "
                "thousands; save it with decimal points, and without thousands separators"
            )
        if commas:
            self._decimal_marks = ","
        elif not points and self._delimiter == ";":
            self._decimal_marks = ".,"

    def numbers(self, rows: Sequence[Row], columns: Sequence[int]) -> NDArray[np.float64]:
        """[rows, columns]. An empty cell is NaN."""
        cells: Iterable[str] = (row[column] for _, row in rows for column in columns)
        if self._decimal_marks != ".":
            cells = map(self._with_point, cells)
        try:
            values = np.fromiter(map(float, cells), float)
        except ValueError:
            values = np.array([self._number(row, column) for row in rows for column in columns])
        return values.reshape(len(rows), len(columns))

    def _with_point(self, cell: str) -> str:
        if "." in cell and "." not in self._decimal_marks:
            raise ValueError(cell)
        return cell.replace(",", ".") if "," in self._decimal_marks else cell

    def _number(self, row: Row, column: int) -> float:
        line, cell = row[0], row[1][column].strip()
        if cell.casefold() in _MISSING:
            return np.nan
        try:
            return float(self._with_point(cell).replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise InputError(
                f"line {line}, column {column + 1}: expected a number such as "
                f"-12{self._decimal_marks[0]}5, not {cell[:40]!r}"
            ) from None


def _count_numbers(lines: list[str], delimiter: str) -> int:
    rows = (next(csv.reader([line[:4096]], delimiter=delimiter), []) for line in lines)
    return sum(is_number(cell) for row in rows if len(row) > 1 or delimiter == "," for cell in row)


def times_of_day_s(rows: Sequence[Row], column: int) -> NDArray[np.float64]:
    """The date is not read, so the order of day and month cannot matter."""
    times_s = []
    for line, cells in rows:
        if not (found := _CLOCK.search(cells[column])):
            raise InputError(
                f"line {line}: expected a time such as 16:18:36.017, not {cells[column][:40]!r}"
            )
        hour = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
        times_s.append(3600 * hour + 60 * int(found[2]) + float(found[3].replace(",", ".")))
    return np.array(times_s)


def across_midnight(times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.unwrap(times_s, period=_DAY_S)
