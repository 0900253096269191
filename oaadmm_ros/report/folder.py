"""The output folder of a run, and the rule that only an earlier run is ever replaced."""

from pathlib import Path

from oaadmm_ros.errors import InputError

TRACE, SUMMARY, REPLAY, BAG, REPORT, ANIMATION = (
    "trace.csv",
    "summary.json",
    "replay.jsonl",
    "run.mcap",
    "report.html",
    "replay.gif",
)
REPLAY_START = '{"format":"oaadmm-replay"'
_RUN_FILES = (TRACE, SUMMARY, REPLAY, BAG, REPORT, ANIMATION)
_LITTER = (".DS_Store", "Thumbs.db")


def _starts_with(path: Path, text: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(text)) == text.encode()


def claim_folder(
    out: Path, own_files: tuple[str, ...] = _RUN_FILES, witness: tuple[str, str] = (REPLAY, REPLAY_START)
) -> None:
    """Makes `out` ready to write in. `witness` is a file, and its first text, that shows earlier results to be ours."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        entries = sorted(entry for entry in out.iterdir() if entry.name not in _LITTER)
        foreign = [
            entry for entry in entries if entry.name not in own_files or entry.is_symlink() or not entry.is_file()
        ]
        if foreign or (entries and not _starts_with(out / witness[0], witness[1])):
            raise InputError(
                f"{out}: holds {(foreign or entries)[0].name}, which is not from an earlier run; choose another --out"
            )
        for entry in entries:
            entry.unlink()
        # Now, so that a folder that cannot be written in is found before the work is done.
        (out / witness[0]).write_text(witness[1])
    except OSError as error:
        raise InputError(f"{out}: cannot be used as the output folder: {error.strerror}") from error
