"""Names for the parts of a packed array, so that a kernel and its caller read it from one definition."""

from typing import Any


class _Part:
    def __init__(self, size: int | None) -> None:
        self.size = size


def number() -> Any:
    """In a Layout this becomes an index."""
    return _Part(None)


def numbers(size: int) -> Any:
    """In a Layout this becomes a slice."""
    return _Part(size)


def span(first: int | slice, last: int | slice) -> slice:
    """From one part of a layout up to and including another."""
    return slice(first if isinstance(first, int) else first.start, last + 1 if isinstance(last, int) else last.stop)


class Layout:
    """A subclass lists the parts in their order. A subclass of that adds further parts after them."""

    size = 0

    def __init_subclass__(cls) -> None:
        for name, part in list(vars(cls).items()):
            if isinstance(part, _Part):
                setattr(cls, name, cls.size if part.size is None else slice(cls.size, cls.size + part.size))
                cls.size += 1 if part.size is None else part.size
