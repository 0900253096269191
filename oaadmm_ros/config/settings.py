"""Declares a setting once, as a dataclass field. Validation, ROS declarations, schema and docs all read it."""

import dataclasses
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from oaadmm_ros.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclasses.dataclass(frozen=True)
class Setting:
    name: str
    default: Any
    description: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple = ()

    @property
    def kind(self) -> type:
        return type(self.default)

    @property
    def constraint(self) -> str:
        if self.choices:
            return ", ".join(map(str, self.choices))
        return f"{self.low:g} to {self.high:g}" if self.high < math.inf else ""

    def read(self, value: Any, where: str) -> Any:
        """`value`, which may be text, as this setting's type and within its range."""
        where = f"{where}{self.name}"
        if self.kind is bool:
            if str(value).strip().lower() not in TRUTH:
                raise InputError(f"{where}: expected true or false, not {show(value)}")
            return TRUTH[str(value).strip().lower()]
        if self.kind is str:
            if not isinstance(value, str | int | float):
                raise InputError(f"{where}: expected text, not {show(value)}")
            return choose(value, self.choices, where) if self.choices else str(value)
        result = number(value, where)
        if self.kind is int and result != int(result):
            raise InputError(f"{where}: expected a whole number, not {show(value)}")
        if self.choices and result not in self.choices:
            raise InputError(f"{where}: must be one of {self.constraint}, not {result:g}")
        if not self.low <= result <= self.high:
            raise InputError(f"{where}: must be from {self.constraint} {self.unit}".rstrip() + f", not {result:g}")
        return self.kind(result)


def setting(default: Any, description: str, unit: str = "", *limits: float, choices: tuple = ()) -> Any:
    """A dataclass field; `limits` are the lowest and the highest value allowed."""
    details: dict[str, Any] = {"description": description, "unit": unit, "choices": choices}
    details |= dict(zip(("low", "high"), limits, strict=False))
    return dataclasses.field(default=default, metadata=details)


def settings_of(cls: Any) -> dict[str, Setting]:
    return {f.name: Setting(f.name, f.default, **f.metadata) for f in dataclasses.fields(cls) if f.metadata}


def read_settings(cls: Any, given: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The checked values of those keys in `given` that are settings of `cls`."""
    return {name: s.read(given[name], where) for name, s in settings_of(cls).items() if name in given}


def check_settings(instance: Any) -> None:
    """For `__post_init__`, so that values from Python meet the same rules as values from files."""
    for name, value in read_settings(instance, vars(instance), "").items():
        object.__setattr__(instance, name, value)


def show(value: Any) -> str:
    if isinstance(value, list | dict):
        return f"a list of {len(value)}" if isinstance(value, list) else "a mapping"
    return "nothing" if value in ("", None) else repr(value)[:60]


def number(value: Any, where: str) -> float:
    """A finite number from a number or from text, which may have a decimal comma."""
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if _GROUPED.fullmatch(text):
            meanings = f"{text.replace(',', '.')} or {text.replace(',', '')}"
            raise InputError(f"{where}: {text!r} could mean {meanings}; write it one of those ways")
        if _NUMBER.fullmatch(text):
            value = float(text.replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{where}: expected a finite number, not {show(value)}")
    return float(value)


def choose(value: Any, choices: Iterable[str], where: str) -> str:
    if str(value).strip().lower() not in choices:
        raise InputError(f"{where}: must be one of {', '.join(choices)}, not {show(value)}")
    return str(value).strip().lower()


def known_keys(given: Any, known: Iterable[str], where: str) -> dict[str, Any]:
    """A mapping with its keys in lower case. An unknown key is refused with the nearest known one."""
    if not isinstance(given, Mapping):
        raise InputError(f"{where.rstrip('.: ')}: expected keys with values, not {show(given)}")
    known, result = list(known), {}
    for spelling, value in given.items():
        key = str(spelling).strip().lower()
        if key not in known:
            if key.isdecimal():
                raise InputError(f"{where}{key}: unknown key; inside braces, write decimals with a point")
            nearest = difflib.get_close_matches(key, known, n=1, cutoff=0)[0]
            raise InputError(f"{where}{str(spelling)[:60]}: unknown key; the nearest known one is '{nearest}'")
        if key in result:
            raise InputError(f"{where}{key}: the key is given twice")
        result[key] = value
    return result


def present_keys(given: Any, known: Iterable[str], where: str, required: Iterable[str] = ()) -> dict[str, Any]:
    """A key without a value is as good as absent."""
    keys = {key: value for key, value in known_keys(given, known, where).items() if value is not None}
    for key in required:
        if key not in keys:
            raise InputError(f"{where}{key}: missing")
    return keys


def as_list(given: Any, where: str) -> list:
    if not isinstance(given, list | tuple):
        raise InputError(f"{where}: expected a list, not {show(given)}")
    return list(given)
