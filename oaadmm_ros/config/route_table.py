"""Route points from a CSV file, as spreadsheets and people write it."""

import csv
import logging
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from oaadmm_ros.config.csv_cells import DELIMITERS, NUMERIC, PREAMBLE, Row, numbers_in, rows_of
from oaadmm_ros.config.route_columns import SPEED, Column, X, Y, Z, is_row_of_units, named_columns, with_units
from oaadmm_ros.config.text import read_text
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.route import MAX_POINTS


class Table(NamedTuple):
    points: np.ndarray  # x, y, and the height if the file has it
    speeds: np.ndarray | None


def _rows(text: str, delimiter: str) -> list[Row]:
    return rows_of(text, delimiter, MAX_POINTS, "route points")


def _layout(text: str) -> tuple[str, int, dict[str, Column], int]:
    """The delimiter, the line that the data follow, the columns that are named once, and the number of columns."""
    head = "".join(text.splitlines(keepends=True)[: 4 * PREAMBLE])
    tables = {delimiter: _rows(head, delimiter)[:PREAMBLE] for delimiter in DELIMITERS}
    for delimiter, rows in tables.items():
        for line, cells in rows:
            found = named_columns(cells)
            if found[X] and found[Y] and not (delimiter == " " and len(cells) > 6):
                if len(found[X] + found[Y]) > 2:
                    raise InputError(f"line {line}: the column x or y appears twice")
                return delimiter, line, {name: one[0] for name, one in found.items() if len(one) == 1}, len(cells)
    for delimiter, rows in tables.items():
        for place, (line, cells) in enumerate(rows):
            if len(cells) > 1 and all(NUMERIC.fullmatch(cell) and cell[-1] != "," for cell in cells):
                above = rows[place - 1][1] if place else []
                if len(cells) > 2 or (len(above) > 1 and not above[0].startswith(("#", "sep="))):
                    raise InputError(
                        f"line {line}: cannot tell which columns are x and y; name them x and y in a header, in metres"
                    )
                return delimiter, line - 1, {X: Column(0), Y: Column(1)}, 2
    raise InputError("found neither a header with the columns x and y, nor rows of two numbers")


def _data(rows: list[Row], header_line: int, columns: dict[str, Column], width: int, delimiter: str) -> list[Row]:
    header, data = next((row for line, row in rows if line == header_line), None), []
    for line, row in rows:
        # A spreadsheet's #N/A is a missing point, not a comment.
        if line <= header_line or row == header or re.match(r"#(?![A-Z/]{3,}[0!?]*$)", row[0]):
            continue
        if not max(columns[X].place, columns[Y].place) < len(row) <= width:
            hint = "; with decimal commas, separate columns by semicolons" * (len(row) > width and delimiter == ",")
            raise InputError(f"line {line}: expected {width} columns, found {len(row)}{hint}")
        data.append((line, row + [""] * (width - len(row))))
    return data


def _values(data: list[Row], columns: list[Column], delimiter: str) -> np.ndarray:
    cells = [(line, row[column.place]) for line, row in data for column in columns]
    values = np.reshape(numbers_in(cells, delimiter), (-1, len(columns)))
    return values * [column.factor for column in columns]


def _table(path: Path, text: str, with_speeds: bool) -> Table:
    delimiter, header_line, columns, width = _layout(text)
    if not with_speeds:
        columns.pop(SPEED, None)
    data = _data(_rows(text, delimiter), header_line, columns, width, delimiter)
    if data and is_row_of_units(units := data[0][1], columns):
        with located(f"line {data[0][0]}"):
            columns, data = with_units(units, columns), [entry for entry in data if entry[1] != units]
    plane = [columns[X], columns[Y]]
    points, speeds = _values(data, plane, delimiter), None
    if Z in columns and any(row[columns[Z].place] for _, row in data):
        try:
            points = _values(data, [*plane, columns[Z]], delimiter)
        except InputError as error:
            logging.getLogger("oaadmm").warning("%s: %s, so the route has no heights", path, error)
    if SPEED in columns:
        speeds = np.abs(_values(data, [*plane, columns[SPEED]], delimiter)[:, -1])
    elif with_speeds:
        logging.getLogger("oaadmm").warning(
            "%s: has no single column `speed` in a known unit, so no limit is kept", path
        )
    return Table(points, speeds)


def read_table(path: Path, with_speeds: bool) -> Table:
    text = read_text(path)
    try:
        return _table(path, text, with_speeds)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error
