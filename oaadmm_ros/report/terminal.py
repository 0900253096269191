"""The terminal. Progress goes to standard error: a bar on a terminal, a line every few seconds in a log."""

import io
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event
from typing import Any

from tqdm import tqdm

LINE_EVERY = 5  # s


class _Lines:
    def __init__(self) -> None:
        self._quiet_until = time.monotonic() + LINE_EVERY

    def write(self, text: str) -> None:
        if text.strip() and time.monotonic() >= self._quiet_until:
            print(text.strip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        pass


def tolerate_any_text() -> None:
    """An id that the terminal's encoding lacks is escaped, rather than ending the program."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def stop_requests() -> Iterator[Event]:
    """Turns Ctrl-C and its relatives into an event, so that they never land in the middle of a write."""
    stop = Event()
    before = {
        kind: signal.signal(kind, lambda *_: stop.set()) for kind in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield stop
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)


def progress_bar(*iterable: Any, **options: Any) -> Any:
    if not sys.stderr.isatty():
        options |= {"file": _Lines(), "mininterval": LINE_EVERY, "ascii": True}
    return tqdm(*iterable, miniters=0, leave=False, **options)
