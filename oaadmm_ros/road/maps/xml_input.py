"""A user's XML as a tree. No other parser sees the file itself; libraries get a clean copy."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, TreeBuilder
from xml.parsers import expat

from oaadmm_ros.errors import InputError

MAX_MAP_BYTES = 64 * 2**20
MAX_ELEMENTS, MAX_DEPTH = 3_000_000, 64
# The text is already decoded, and some tools put a comment before the declaration, which XML forbids.
_DECLARATION = re.compile(r"<\?xml\s[^>]{0,500}\?>")


def parse_xml(text: str) -> Element:
    parser, builder = expat.ParserCreate(), TreeBuilder()
    count = depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count, depth
        count, depth = count + 1, depth + 1
        if count > MAX_ELEMENTS or depth > MAX_DEPTH:
            raise InputError(f"over the limit of {MAX_ELEMENTS} XML elements or {MAX_DEPTH} levels")
        builder.start(tag.rpartition(":")[2], {key: value for key, value in attributes.items() if ":" not in key})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: Any) -> None:
        raise InputError("the file declares XML entities or defaults, which no map format uses")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(_DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, 1), True)
    except expat.ExpatError as error:
        raise InputError(f"not an OpenDRIVE, Lanelet2 or CommonRoad file, which are XML: {error}") from error
    root = builder.close()
    root.attrib.pop("xmlns", None)
    return root


def value_of(element: Element, name: str, default: float | None = None) -> float:
    """A finite number from an attribute."""
    text = element.get(name)
    if text is None and default is not None:
        return default
    return number_in(text, name, f"<{element.tag}>")


def number_in(text: str | None, name: str, owner: str = "it") -> float:
    try:
        if math.isfinite(value := float(text or "")):
            return value
    except ValueError:
        pass
    raise InputError(f"{owner} needs a finite number as {name}, not {'nothing' if text is None else text[:40]!r}")


@contextmanager
def clean_copy(root: Element, suffix: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="oaadmm-map-") as folder:
        ElementTree(root).write(path := Path(folder, f"map{suffix}"), "utf-8", xml_declaration=True)
        yield str(path)
