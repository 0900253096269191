"""Vehicle ids are the user's text. These are the rules for them, and their form as ROS names."""

import re
import zlib
from typing import Any

from oaadmm_ros.config.settings import show
from oaadmm_ros.errors import InputError

MAX_ID = 64


def checked_id(given: Any, where: str) -> str:
    name = str(given).strip()
    if not isinstance(given, str | int | float) or not 0 < len(name) <= MAX_ID or not name.isprintable():
        raise InputError(f"{where}: expected 1 to {MAX_ID} printable characters, not {show(given)}")
    if name[0] in "=+-@":
        raise InputError(
            f"{where}: {name!r} starts with {name[0]!r}, which a spreadsheet would run as a formula; rename it"
        )
    return name


def ros_name(vehicle_id: str) -> str:
    """The id itself where ROS allows it. Otherwise its plain letters and a checksum, which keeps names apart."""
    if re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", vehicle_id):
        return vehicle_id
    return "_".join(["v", *re.findall(r"[A-Za-z0-9]+", vehicle_id), f"{zlib.crc32(vehicle_id.encode()):08x}"])
