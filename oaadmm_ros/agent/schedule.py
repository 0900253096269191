"""What vehicles tell each other about the passing order. docs/progress.md explains it."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

EARLIEST = -1e10  # the ticket for road on which there is nothing to wait for
LAST = 1e10  # the ticket for road that the vehicle does not expect to get to
LATEST_CLOCK = 4e9  # s
MAX_STEPS, MAX_AREAS, MAX_HEADWAYS, MAX_SLOTS = 64, 4, 128, 128
FREE_TIMES = np.arange(51) * 0.4  # s


@dataclass(slots=True)
class Tickets:
    """A vehicle's rank along its path: `values[k]` applies from `stations[k]` on. Both rise, and the lower goes first.

    A ticket is a time on the shared clock, but only its order matters.
    """

    stations: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def at(self, station: float) -> float:
        step = bisect_right(self.stations, station)
        return self.values[step - 1] if step else EARLIEST

    def raise_from(self, station: float, value: float) -> None:
        stations, values = self.stations, self.values
        step = bisect_right(stations, station)
        if not step or values[step - 1] < value:
            covered = slice(step - (step > 0 and stations[step - 1] == station), bisect_right(values, value, step))
            stations[covered], values[covered] = (station,), (value,)

    @property
    def blocked_at(self) -> float:
        """Where LAST begins."""
        step = bisect_right(self.values, LAST / 2)
        return self.stations[step] if step < len(self.values) else math.inf


class Passage(NamedTuple):
    """A vehicle's way through one conflict area."""

    entry: float  # stations
    exit: float
    due: float  # s from the stamp: when it would have arrived, had it not had to wait for this area
    least_delay: float  # s against the free run, whatever the order in this area


class Headway(NamedTuple):
    """Behind `leader`, the sender is delayed by as much as that is later than `time` at its `station`."""

    leader: int  # its incarnation
    passage: int  # the sender's
    station: float
    time: float  # s from the stamp
    fixed: bool  # the other order is not possible


@dataclass(frozen=True, eq=False)
class Approach:
    """All that a search of the order needs to know of one vehicle."""

    free_run: np.ndarray  # its stations at FREE_TIMES, were nothing in its way
    passages: list[Passage]
    headways: list[Headway]

    @cached_property
    def _stations(self) -> list[float]:
        return self.free_run.tolist()

    def time_to(self, station: float) -> float:
        """On the free run, which goes on at its last speed."""
        stations = self._stations
        step = bisect_right(stations, station, 1, len(stations) - 1)
        share = (station - stations[step - 1]) / max(stations[step] - stations[step - 1], 1e-3)
        return max(step - 1 + share, 0.0) * FREE_TIMES.item(1)

    def passage_near(self, station: float, reach: float) -> int | None:
        nearest = None
        for number, passage in enumerate(self.passages):
            if (off := max(passage.entry - station, station - passage.exit)) < reach:
                nearest, reach = number, off
        return nearest


class Slot(NamedTuple):
    """A ticket that a search gives to a vehicle, for the area in which `station` lies."""

    station: float
    ticket: float
    decided_at: float  # on the shared clock; the newest counts
