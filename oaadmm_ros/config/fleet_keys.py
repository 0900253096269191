"""The file with the fleet's keys. No message here may quote it."""

import re
from pathlib import Path

from oaadmm_ros.config.text import read_text
from oaadmm_ros.errors import InputError

MOST_KEYS, LARGEST_FILE = 4, 2**20
_KEY = re.compile(r"(?:[0-9a-fA-F]{2}){32,64}")


def read_keys(path: Path) -> list[bytes]:
    """One on each line, in hexadecimal. The first signs, and any of them is accepted."""
    if _KEY.search(path.name):
        raise InputError("fleet_key_file: expected the name of a file, and not the key itself")
    keys = []
    for number, line in enumerate(read_text(path, LARGEST_FILE).split("\n"), 1):
        if text := line.partition("#")[0].strip():
            if not _KEY.fullmatch(text):
                advice = "`openssl rand -hex 32` makes a key"
                raise InputError(f"{path}: line {number}: expected 64 to 128 hexadecimal digits; {advice}")
            if len(set(key := bytes.fromhex(text))) < len(key) / 4:
                raise InputError(f"{path}: line {number}: this key is not random; `openssl rand -hex 32` makes one")
            keys.append(key)
    if not 0 < len(keys) <= MOST_KEYS:
        raise InputError(f"{path}: expected 1 to {MOST_KEYS} keys, found {len(keys)}")
    return keys
