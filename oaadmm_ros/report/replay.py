"""Reads replay.jsonl back, thinned to a size that a browser handles well."""

import json
from pathlib import Path
from typing import Any

from oaadmm_ros.errors import InputError
from oaadmm_ros.report import folder

REPLAY_VERSION = 1
MAX_BYTES = 36 * 2**20  # of frames before compression, which leaves under a third
MODE = 5  # column of a row


def read_replay(out: Path) -> tuple[dict[str, Any], list[str]]:
    """The header, and frames as JSON text. A last line that was cut short is left out."""
    path = out / folder.REPLAY
    try:
        with path.open(encoding="utf-8") as file:
            header = json.loads(file.readline())
            if not isinstance(header, dict) or header.get("format") != "oaadmm-replay":
                raise ValueError("its first line is not a replay's header")
            if header.get("version") != REPLAY_VERSION:
                raise InputError(
                    f"{path}: has format version {header.get('version')}; this release reads {REPLAY_VERSION}"
                )
            every = path.stat().st_size // MAX_BYTES + 1
            frames, skipped = [], []
            for number, line in enumerate(file):
                if line.endswith("\n"):
                    skipped.append(json.loads(line))
                    if number % every == 0:
                        frames.append(
                            json.dumps(_merged(skipped, header["modes"].index("safety_stop")), separators=(",", ":"))
                        )
                        skipped = []
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{out}: is not the output of a run: cannot read {folder.REPLAY}: {error.strerror}") from error
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: is damaged: {error}") from error
    return header, frames


def _merged(frames: list[dict[str, Any]], stop: int) -> dict[str, Any]:
    """The last of these frames, with the closest gap and the safety stops of them all."""
    last = frames[-1]
    last["gap"] = min((frame["gap"] for frame in frames if frame["gap"] is not None), default=None)
    stopped = {row[0] for frame in frames for row in frame["rows"] if row[MODE : MODE + 1] == [stop]}
    for row in last["rows"]:
        if row[0] in stopped:
            row[MODE] = stop
    return last


def read_summary(out: Path) -> dict[str, Any] | None:
    """None if the run was killed before it could write one."""
    path = out / folder.SUMMARY
    try:
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None
    except ValueError as error:
        raise InputError(f"{path}: is damaged: {error}") from error
