"""The parts of a map that cannot be read. The rest still opens."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.road.maps.lane import Lane, MapTooLarge
from oaadmm_ros.road.route import MAX_COORDINATE

MOST_NAMED = 20


class BrokenParts:
    def __init__(self) -> None:
        self._causes: dict[str, str] = {}

    @contextmanager
    def skipping(self, name: str) -> Iterator[None]:
        """An InputError raised inside ends the block, and is noted."""
        try:
            yield
        except MapTooLarge:
            raise
        except InputError as error:
            self._causes[name] = str(error)

    def usable(self, lanes: list[Lane]) -> list[Lane]:
        """Those with sound coordinates. Warns of all that is left out, or raises if nothing else remains."""
        for lane in lanes:
            if not np.all(np.abs(lane.points) < MAX_COORDINATE):
                self._causes[lane.name] = f"its coordinates are not finite, or not within {MAX_COORDINATE:g} m"
        kept = [lane for lane in lanes if lane.name not in self._causes]
        for lane in kept:
            lane.successors = [other for other in lane.successors if other.name not in self._causes]
            lane.beside = [beside for beside in lane.beside if beside.lane.name not in self._causes]
        named = [f"{name}: {cause}" for name, cause in self._causes.items()]
        text = "; ".join(named[:MOST_NAMED]) + f"; and {len(named) - MOST_NAMED} more" * (len(named) > MOST_NAMED)
        if named and not kept:
            raise InputError(text)
        if named:
            logging.getLogger("oaadmm").warning("the map opens without its broken parts: %s", text)
        return kept
