"""Finds the installed executables and example files, under pip and colcon alike."""

import os
from pathlib import Path

from oaadmm_ros.errors import InputError

PACKAGE = "oaadmm_ros"


def prefix() -> Path:
    """The install prefix that this very package lies in, or failing that the first on the ament path."""
    ament = [Path(folder) for folder in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if folder]
    for folder in [*Path(__file__).absolute().parents, *ament]:
        if (folder / "share" / PACKAGE / "package.xml").exists():
            return folder
    raise InputError(f"share/{PACKAGE} is not installed beside the Python package; run `make install` or colcon build")


def config_folder() -> Path:
    return prefix() / "share" / PACKAGE / "config"


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted((config_folder() / "scenarios").glob("*.yaml"))}


def find_scenario(given: str) -> Path:
    """A file, or else the name of an example."""
    if os.path.exists(given) and not (os.path.isdir(given) and given in examples()):
        return Path(given)
    if given not in examples():
        raise InputError(f"{given}: no such file, and no such example; the examples are {', '.join(examples())}")
    return examples()[given]
