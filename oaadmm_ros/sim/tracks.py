"""A recording of bodies, from a CSV file with the columns time, id, x and y."""

import csv
import re
import unicodedata
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from oaadmm_ros.config.csv_cells import DELIMITERS, PREAMBLE, Row, numbers_in, rows_of
from oaadmm_ros.config.names import checked_id
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.config.settings import settings_of
from oaadmm_ros.config.text import read_text
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.route import MAX_COORDINATE

MAX_ROWS, MAX_BYTES = 500_000, 32 * 2**20
SIDE = 0.4  # m
FASTEST = 100.0  # m/s
# Each column's spellings and units. The first four are needed.
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_COLUMNS = {
    "time": ("time|t|timestamp", {"s": 1.0, "ms": 0.001}),
    "id": ("id|track[ _]?id", {}),
    "x": ("x", _LENGTHS),
    "y": ("y", _LENGTHS),
    "yaw": ("yaw|heading", {"rad": 1.0, "deg": np.pi / 180}),
    "length": ("length", _LENGTHS),
    "width": ("width", _LENGTHS),
}
_NEEDED = list(_COLUMNS)[:4]


class Recording(NamedTuple):
    """Of one body."""

    times: np.ndarray
    poses: np.ndarray
    length: float = SIDE
    width: float = SIDE

    @classmethod
    def of(cls, times: np.ndarray, points: np.ndarray, *size: float) -> "Recording":
        """The body points the way that it has last moved."""
        steps = np.diff(points @ (1, 1j))
        moved = np.flatnonzero(np.abs(steps) > 0.1 * np.diff(times))
        last = moved[np.maximum(moved.searchsorted(np.arange(len(times))) - 1, 0)] if len(moved) else None
        yaws = 0 * times if last is None else np.unwrap(np.angle(steps[last]))
        return cls(times, np.column_stack((points, yaws)), *size)


def _columns(line: int, cells: list[str]) -> dict[str, tuple[int, float]]:
    """The place of each, and its factor to SI units."""
    found: dict[str, tuple[int, float]] = {}
    for place, cell in enumerate(cells):
        for name, (spellings, units) in _COLUMNS.items():
            match = re.fullmatch(
                rf"#? *(?:{spellings})(?: *[(\[](.*)[)\]]|[ _](\w{{1,3}}))?", cell[:100], re.IGNORECASE
            )
            if not match or (match[2] and match[2].lower() not in units):
                continue
            if (unit := (match[1] or match[2] or "").strip().lower()) and unit not in units:
                raise InputError(f"line {line}: the unit of {name} must be one of {', '.join(units)}, not {unit!r}")
            if name in found:
                raise InputError(f"line {line}: the column {name} appears twice")
            found[name] = place, units.get(unit, 1.0)
    return found


def _header(text: str) -> tuple[str, Row, dict[str, tuple[int, float]]]:
    head, missing = "".join(text.splitlines(keepends=True)[:PREAMBLE]), (1, _NEEDED)
    for delimiter in DELIMITERS:
        for line, cells in rows_of(head, delimiter, MAX_ROWS, "rows"):
            if len(cells) < 2 or (cells[0].startswith("#") and delimiter == " "):
                continue
            columns = _columns(line, cells)
            if not (lacking := [name for name in _NEEDED if name not in columns]):
                return delimiter, (line, cells), columns
            missing = (line, lacking) if len(lacking) < len(missing[1]) else missing
    raise InputError(
        f"line {missing[0]}: the header needs the columns time, id, x and y, and lacks {', '.join(missing[1])}"
    )


def _recording(name: str, lines: np.ndarray, values: dict[str, np.ndarray]) -> Recording:
    order = np.argsort(values["time"], kind="stable")
    lines, values = lines[order], {column: numbers[order] for column, numbers in values.items()}
    times, points = values["time"], np.column_stack((values["x"], values["y"]))
    if len(far := np.flatnonzero(np.abs(points).max(axis=1) > MAX_COORDINATE)):
        raise InputError(f"line {lines[far[0]]}: x and y must be within {MAX_COORDINATE:g} m")
    distances, steps = np.hypot(*np.diff(points, axis=0).T), np.diff(times)
    if len(jumps := np.flatnonzero(distances > FASTEST * steps)):
        k = jumps[0]
        since = f"{steps[k]:g} s after" if steps[k] else "at the same time as"
        raise InputError(
            f"line {lines[k + 1]}: {name!r} is {distances[k]:g} m from where it was, {since} line {lines[k]}"
        )
    kept, size = np.append(True, steps > 0), []
    for column in ("length", "width"):
        with located(f"line {lines[values[column].argmax() if column in values else 0]}"):
            size.append(
                settings_of(Parameters)[column].read(values[column].max().item(), "") if column in values else SIDE
            )
    if "yaw" in values:
        return Recording(times[kept], np.column_stack((points, np.unwrap(values["yaw"])))[kept], *size)
    return Recording.of(times[kept], points[kept], *size)


def _check_spellings(first_lines: dict[str, int]) -> None:
    """A row whose id is spelt a little differently would silently become a body of its own."""
    spelt: dict[str, str] = {}
    for name, line in first_lines.items():
        other = spelt.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".,"), name)
        if other != name:
            cause = f"the id {name!a} is nearly {other!a} of line {first_lines[other]}"
            raise InputError(f"line {line}: {cause}; spell them alike, or further apart")


def _recordings(text: str) -> dict[str, Recording]:
    delimiter, (header_line, header), columns = _header(text)
    rows = [row for row in rows_of(text, delimiter, MAX_ROWS, "rows") if row[0] > header_line and row[1] != header]
    rows = [row for row in rows if not re.match(r"#(?![A-Z/]{3,}[0!?]*$)", row[1][0])]
    if not rows:
        raise InputError(f"line {header_line}: no rows follow the header")
    by_id, (id_place, _), last = defaultdict(list), columns.pop("id"), max(place for place, _ in columns.values())
    for number, (line, cells) in enumerate(rows):
        if not max(last, id_place) < len(cells) <= len(header):
            raise InputError(f"line {line}: expected {len(header)} columns, found {len(cells)}")
        by_id[checked_id(cells[id_place], f"line {line}: id")].append(number)
    _check_spellings({name: rows[own[0]][0] for name, own in by_id.items()})
    cells_read = [(line, cells[place]) for line, cells in rows for place, _ in columns.values()]
    table = np.reshape(numbers_in(cells_read, delimiter), (-1, len(columns))) * [
        factor for _, factor in columns.values()
    ]
    lines = np.array([line for line, _ in rows])
    return {
        name: _recording(name, lines[own], dict(zip(columns, table[own].T, strict=True))) for name, own in by_id.items()
    }


def read_tracks(path: Path) -> dict[str, Recording]:
    """By id. Rows may come in any order."""
    text = read_text(path, MAX_BYTES)
    try:
        return _recordings(text)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from error
