"""The columns of a route file: their names and units."""

import re
from typing import NamedTuple

from oaadmm_ros.errors import InputError

X, Y, Z, SPEED = "x", "y", "z", "speed"
_NAMES = {
    X: "x|east|easting",
    Y: "y|north|northing",
    Z: "z|height|elevation|altitude",
    SPEED: "speed[ _]?limit|max[ _]?speed|speed|velocity|vx|v",
}
_LENGTHS = {"m": 1.0, "metre": 1.0, "meter": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048}
_SPEEDS = {"m/s": 1.0, "mps": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
_UNIT = r"[(\[]?(?:in )?([^()\[\]]*?)[)\]]?"


class Column(NamedTuple):
    place: int
    factor: float = 1.0  # to SI units


def _factor(name: str, unit: str) -> float | None:
    units, unit = _SPEEDS if name == SPEED else _LENGTHS, unit.strip().lower()
    return units.get(unit, units.get(unit.removesuffix("s")) if len(unit) > 5 else None) if unit else 1.0


def named_columns(cells: list[str]) -> dict[str, list[Column]]:
    """Those of a header's cells that have each name, and no unit or one that fits. SI units go first."""
    found: dict[str, list[Column]] = {name: [] for name in _NAMES}
    for name, spellings in _NAMES.items():
        for place, cell in enumerate(cells):
            match = re.fullmatch(rf"#? *(?:{spellings})[ _]?{_UNIT}", cell[:100], re.IGNORECASE)
            if match and (factor := _factor(name, match[1])):
                found[name].append(Column(place, factor))
        found[name] = [column for column in found[name] if column.factor == 1] or found[name]
    return found


def is_row_of_units(cells: list[str], columns: dict[str, Column]) -> bool:
    """Under x and y it has words, where a point has numbers."""
    return all(
        c.place < len(cells)
        and re.fullmatch(r"[(\[]?[a-z°]{1,7}[)\]]?", cells[c.place], re.IGNORECASE)
        and cells[c.place].lower() not in ("nan", "inf", "null", "none")
        for c in (columns[X], columns[Y])
    )


def with_units(cells: list[str], columns: dict[str, Column]) -> dict[str, Column]:
    """A cell that is empty, or a dash, leaves the header's unit."""
    changed = dict(columns)
    for name, column in columns.items():
        if unit := "".join(cells[column.place : column.place + 1]).strip("()[] -"):
            if not (factor := _factor(name, unit)):
                known = ", ".join(_SPEEDS if name == SPEED else _LENGTHS)
                raise InputError(f"the unit of {name} must be one of {known}, not {unit[:20]!r}")
            changed[name] = column._replace(factor=factor)
    return changed
