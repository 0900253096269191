"""Occupancy maps: map_server's YAML with its image, or the cells of a nav_msgs/OccupancyGrid."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from oaadmm_ros.config.settings import TRUTH, choose, number, show
from oaadmm_ros.config.text import relative_path
from oaadmm_ros.errors import InputError, located
from oaadmm_ros.road.floor import MAX_CELLS, Floor, check_size

TRINARY, SCALE, RAW = MODES = ("trinary", "scale", "raw")
FORMATS = "PPM", "PNG", "BMP"  # Pillow's names; the first has PGM too
OCCUPIED = 100  # in a grid. As in Nav2's costmap, less is free, and unknown cells are negative or more
_NEGATE = {"0": False, "1": True} | TRUTH


def free_in_grid(values: np.ndarray) -> np.ndarray:
    return (values >= 0) & (values < OCCUPIED)


def _pixels(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """The brightness from 0 to 1, and the opacity if the image has any. The first row is the lowest."""
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=FORMATS) as image:
                check_size(*image.size)
                if image.mode.startswith("I"):
                    return np.asarray(image, np.float32)[::-1] / 65535, None
                has_alpha = "A" in image.mode or "transparency" in image.info
                channels = np.asarray(image.convert("RGBA" if has_alpha else "L" if image.mode == "L" else "RGB"))
    except InputError:
        raise
    except Image.DecompressionBombError as error:
        raise InputError(f"the map has more than the limit of {MAX_CELLS} cells") from error
    except Image.UnidentifiedImageError as error:
        raise InputError("not a PGM, PNG or BMP image") from error
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from error
    channels = np.atleast_3d(channels)[::-1]
    return channels[..., :3].mean(axis=2) / 255, channels[..., 3] / 255 if has_alpha else None


def _free(
    shade: np.ndarray, opacity: np.ndarray | None, mode: str, negate: bool, low: float, high: float
) -> np.ndarray:
    """map_server's rules. A cell that is not opaque is unknown."""
    known, occupancy = True if opacity is None else opacity == 1, shade if negate else 1 - shade
    if mode == RAW:
        return known & free_in_grid(np.round(shade * 255))
    if mode == SCALE:
        return known & (np.round((occupancy - low) / (high - low) * OCCUPIED) < OCCUPIED)
    return known & (occupancy < low)


def read_floor(document: dict[str, Any], folder: Path) -> Floor:
    """Keys that map_server does not know are ignored, as it does."""
    keys = {key.strip().lower(): value for key, value in document.items() if value is not None}
    for key in ("image", "resolution", "origin", "occupied_thresh", "free_thresh"):
        if key not in keys:
            raise InputError(f"{key}: missing")
    if not isinstance(image := keys["image"], str):
        raise InputError(f"image: expected the name of a file, not {show(image)}")
    if not isinstance(origin := keys["origin"], list) or len(origin) != 3:
        raise InputError(f"origin: expected [x, y, yaw], not {show(origin)}")
    mode = choose(keys.get("mode", TRINARY), MODES, "mode")
    negate = _NEGATE[choose(keys.get("negate", "0"), _NEGATE, "negate")]
    resolution, low, high = (number(keys[key], key) for key in ("resolution", "free_thresh", "occupied_thresh"))
    if not 0 <= low < high <= 1:
        raise InputError(f"free_thresh: must be under occupied_thresh, and both from 0 to 1, not {low:g} and {high:g}")
    pose, path = [number(value, "origin") for value in origin], relative_path(image, folder)
    with located(f"image: {path}"):
        pixels = _pixels(path)
    return Floor.of(_free(*pixels, mode, negate, low, high), resolution, *pose)
