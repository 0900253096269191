"""The rows and numbers of a CSV file, as spreadsheets and people write them."""

import csv
import io
import math
import re

from oaadmm_ros.errors import InputError

NUMERIC = re.compile(r"[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][+-]?\d+)?")
DELIMITERS = ("\t", ";", ",", "|", " ")
PREAMBLE = 50  # rows that may come before the header

Row = tuple[int, list[str]]  # the number of its line, and its cells


def rows_of(text: str, delimiter: str, most: int, what: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for cells in reader:
        cells = [cell.strip().replace("−", "-") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((reader.line_num, cells))
        if len(rows) > most + PREAMBLE:
            raise InputError(f"more rows than the limit of {most} {what}")
    return rows


def _decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    """One mark for the whole file. 1,234 alone could be either; other values or the delimiter must decide."""
    evidence: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        marks = re.findall(r"[.,]", cell)
        if len(marks) > 1 and len(set(marks)) == 1:
            evidence.setdefault("." if marks[0] == "," else ",", (line, cell))
        elif marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
            evidence.setdefault(marks[-1], (line, cell))
    if len(evidence) == 2:
        (line, cell), (other_line, other) = evidence.values()
        raise InputError(f"line {line} has {cell} and line {other_line} has {other}; use one decimal mark throughout")
    if evidence:
        return next(iter(evidence))
    doubtful = next(((line, cell) for line, cell in cells if "," in cell), None)
    if doubtful and (delimiter != ";" or any("." in cell for _, cell in cells)):
        raise InputError(
            f"line {doubtful[0]}: the comma in {doubtful[1]} may mark decimals or thousands; use a decimal point"
        )
    return "," if doubtful else "."


def _number(line: int, cell: str, mark: str) -> float:
    group = "[,' ]" if mark == "." else "[.' ]"
    if re.fullmatch(
        rf"[+-]?(?:\d*|\d{{1,3}}(?:{group}\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", cell
    ) and NUMERIC.fullmatch(cell):
        value = float(re.sub(group, "", cell).replace(mark, "."))
        if math.isfinite(value):
            return value
    raise InputError(f"line {line}: expected a finite number, not {cell[:40]!r}")


def numbers_in(cells: list[tuple[int, str]], delimiter: str) -> list[float]:
    """Each comes with the number of its line."""
    mark = _decimal_mark(cells, delimiter)
    return [_number(line, cell, mark) for line, cell in cells]
