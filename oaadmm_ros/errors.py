"""The errors that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user supplied cannot be used. The message names the place and the cause."""


class MachineError(InputError):
    """This computer cannot run what is installed, whatever the input."""


@contextmanager
def located(place: object, separator: str = ": ") -> Iterator[None]:
    """Puts the place, such as a file or a key, in front of any InputError raised inside."""
    try:
        yield
    except MachineError:
        raise
    except InputError as error:
        raise InputError(f"{place}{separator}{error}") from error
