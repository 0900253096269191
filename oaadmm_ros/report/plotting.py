"""Matplotlib is an extra: a vehicle does not need it."""

from typing import Any

from oaadmm_ros.errors import InputError


def pyplot() -> Any:
    try:
        import matplotlib
    except ImportError as error:
        raise InputError("plots need matplotlib: install this project with its [plots] extra") from error
    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    return plt
