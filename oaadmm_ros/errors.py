"""The one error that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the place and the cause."""


@contextmanager
def located(place: object, separator: str = ": ") -> Iterator[None]:
    """Puts the place, such as a file or a key, in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{separator}{error}") from error
