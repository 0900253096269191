"""A vehicle node's use of the fleet's key: it follows the file, and packs and unpacks msg/Sealed.msg."""

import struct
import time
from collections.abc import Iterable
from pathlib import Path

from oaadmm_ros.config.fleet_keys import read_keys
from oaadmm_ros.errors import InputError
from oaadmm_ros.nodes.seal import FORGED, Seal

# Sealed, as DDS carries it: little-endian CDR, and the length. A stranger's bytes reach no other parser.
_ENVELOPE, _LITTLE_ENDIAN = struct.Struct("<HHI"), 0x0100


class FleetKey:
    def __init__(self, path: Path, fleet: str) -> None:
        self._path, self._keys, self._forged = path, read_keys(path), 0
        self._seal, self.problem = Seal(self._keys, fleet), ""

    @property
    def refused(self) -> dict[str, int]:
        return self._seal.refused

    def look_again(self) -> None:
        """At the file, and at what was refused since the last look."""
        is_forged, self._forged = self.refused[FORGED] > self._forged, self.refused[FORGED]
        self.problem = "ignored messages that lack the fleet's key" * is_forged
        try:
            if (keys := read_keys(self._path)) != self._keys:
                self._keys = keys
                self._seal.use(keys)
        except InputError as error:
            self.problem = f"it keeps the keys that it has: {error}"

    def sealed(self, form: int, payload: bytes) -> bytes:
        data = self._seal.sealed(form, payload, time.monotonic_ns())
        return _ENVELOPE.pack(_LITTLE_ENDIAN, 0, len(data)) + data

    def opened(self, messages: Iterable[bytes]) -> list[tuple[int, bytes]]:
        start = _ENVELOPE.size
        inside = [data[start : start + int.from_bytes(data[start - 4 : start], "little")] for data in messages]
        return self._seal.opened(inside, time.monotonic_ns())
