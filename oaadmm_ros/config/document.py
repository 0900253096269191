"""YAML, and so JSON, as lists, mappings and text. Each setting converts its own text, so `id: no` stays "no"."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from oaadmm_ros.config.text import read_text
from oaadmm_ros.errors import InputError

MAX_DEPTH = 20
MAX_ALIASES = 10_000
MAX_VALUES = 1_000_000  # with every alias counted in full
_NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Builder:
    def __init__(self, text: str) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliases = 0

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent) and (value := self._value(next(self._events), 0)) is not None:
                documents.append(value)
        if len(documents) > 1:
            raise InputError("the file holds several YAML documents; keep one")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        line, before = event.start_mark.line + 1, self._values
        value: Any
        if depth > MAX_DEPTH:
            raise InputError(f"line {line}: nested deeper than the limit of {MAX_DEPTH}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"line {line}: the alias *{event.anchor} has no finished anchor before it")
            value, size = self._anchors[event.anchor]
            self._values, self._aliases = self._values + size, self._aliases + 1
        else:
            if isinstance(event, yaml.ScalarEvent):
                value = None if not event.style and event.value in _NULLS else event.value
            elif isinstance(event, yaml.SequenceStartEvent):
                value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
            else:
                value = self._mapping(depth)
            self._values += 1
            if event.anchor:
                self._anchors[event.anchor] = value, self._values - before
        if self._values > MAX_VALUES or self._aliases > MAX_ALIASES:
            raise InputError(f"line {line}: over the limit of {MAX_VALUES} values or {MAX_ALIASES} aliases")
        return value

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _mapping(self, depth: int) -> dict:
        own: dict = {}
        merged: dict = {}
        for event in self._until(yaml.MappingEndEvent):
            key, line = self._value(event, depth + 1), event.start_mark.line + 1
            value = self._value(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise InputError(f"line {line}: a key must be a word")
            if key in own:
                raise InputError(f"line {line}: the key {key[:60]!r} is given twice")
            if key != "<<":
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise InputError(f"line {line}: only mappings can be merged with <<")
                merged = source | merged
        return merged | own


def _indented(text: str, tab_width: int) -> str:
    return re.sub(r"(?m)^[ \t-]+", lambda indent: indent[0].expandtabs(tab_width), text)


def _readings_of_tabs(text: str) -> list[Any]:
    """YAML forbids indenting with tabs. These are the different things that the usual tab widths make of it."""
    readings: list[Any] = []
    for width in (2, 4, 8):
        try:
            reading = _Builder(_indented(text, width)).document()
        except yaml.YAMLError:
            continue
        if reading not in readings:
            readings.append(reading)
    return readings


def read_document(path: Path) -> Any:
    text = read_text(path)
    try:
        try:
            return _Builder(text).document()
        except yaml.YAMLError as error:
            readings = _readings_of_tabs(text) if "\t" in text else []
            if len(readings) == 1:
                return readings[0]
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None) or error
            if "nesting depth" in str(problem):  # the parser looks ahead, and may meet its own limit first
                raise InputError(f"nested deeper than the limit of {MAX_DEPTH}") from error
            advice = (
                "; indent with spaces, since the tabs have no single meaning" if re.search(r"(?m)^ *\t", text) else ""
            )
            raise InputError(f"{f'line {mark.line + 1}: ' if mark else ''}not valid YAML: {problem}{advice}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
