"""A run as an animated GIF."""

import json
from pathlib import Path

import numpy as np

from oaadmm_ros.errors import InputError
from oaadmm_ros.report import folder
from oaadmm_ros.report.plotting import pyplot
from oaadmm_ros.report.replay import read_replay
from oaadmm_ros.report.sketch import WALL

MAX_FRAMES = 300
SPEED_UP = 2
PLAN, COPIES = 11, 12  # columns of a row
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2


def write_animation(out: Path) -> Path:
    plt = pyplot()
    from matplotlib.animation import PillowWriter

    header, lines = read_replay(out)
    frames = [json.loads(line) for line in lines[:: len(lines) // MAX_FRAMES + 1]]
    places = np.array([row[1:3] for frame in frames for row in frame["rows"]])
    if len(frames) < 2 or not len(places):
        raise InputError(f"{out}: the run is too short to animate")
    scale = header.get("scale", 1)
    low, high = places.min(axis=0) - 4 * scale, places.max(axis=0) + 4 * scale
    size = np.maximum((high - low) / (high - low).max() * 5, 1.5)
    figure = plt.figure(figsize=size, dpi=96, facecolor="#1d2025")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    points_per_metre = 5 * 72 / (high - low).max()
    for lane in map(np.array, header["lanes"]):
        axes.plot(
            *lane[:, :2].T,
            color="#41454c",
            linewidth=np.median(lane[:, 2]) * points_per_metre,
            solid_capstyle="butt",
            zorder=0,
        )
    for wall in header.get("walls", ()):
        axes.fill(wall[::2], wall[1::2], color=WALL, linewidth=0.5, zorder=1)

    writer = PillowWriter(fps=SPEED_UP / (frames[1]["t"] - frames[0]["t"]))
    with writer.saving(figure, out / folder.ANIMATION, dpi=96):
        for frame in frames:
            drawn = [figure.text(0.03, 0.94, f"{frame['t']:.1f} s", color="white")]
            for row in frame["rows"]:
                vehicle, centre = header["vehicles"][row[0]], np.array(row[1:3])
                body = (_CORNERS.real * vehicle["length"] + 1j * _CORNERS.imag * vehicle["width"]) * np.exp(1j * row[3])
                drawn += axes.fill(body.real + centre[0], body.imag + centre[1], color=vehicle["colour"], zorder=3)
                if len(row) > PLAN:
                    drawn += axes.plot(
                        *(np.reshape(row[PLAN], (-1, 2)) / 10 * scale + centre).T,
                        color=vehicle["colour"],
                        linewidth=1.2,
                    )
                    for copy in row[COPIES]:
                        dots = np.reshape(copy, (-1, 3))[:, :2] / 10 * scale + centre
                        drawn += axes.plot(*dots.T, ".", color=vehicle["colour"], markersize=2.5)
            writer.grab_frame()
            for artist in drawn:
                artist.remove()
    plt.close(figure)
    return out / folder.ANIMATION
