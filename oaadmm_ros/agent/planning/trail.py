"""The poses that the vehicle has come through. It backs out along them, since it knows that they were road."""

import numpy as np

from oaadmm_ros.agent.planning.manoeuvres import turned_round
from oaadmm_ros.agent.planning.reference_path import ReferencePath
from oaadmm_ros.native.layouts import POSE, XY, Pose
from oaadmm_ros.road.line import Line
from oaadmm_ros.road.smoothing import SPACING

LONGEST = 4000  # samples
LONGEST_STEP = 3 * SPACING  # a route that the vehicle started further beside is not known to lead to it


class Trail:
    def __init__(self, line: Line, first: int) -> None:
        """The route counts as driven up to its sample `first`."""
        self._poses = line.poses[max(int(line.sample_at(line.start)), first - LONGEST) : first]
        self.reverses = False  # how it was driven

    def hand_over(self, old: ReferencePath, new: ReferencePath, station: float) -> None:
        """The new path has the poses from a little behind `station` on."""
        self._poses = self._up_to(old, station + SPACING if old.line.retreats else new.path.start)[-LONGEST:]
        if not new.line.retreats and new.line.reverses != self.reverses:
            self._poses, self.reverses = np.empty((0, Pose.size)), new.line.reverses

    def back_from(self, reference: ReferencePath, station: float, pose: np.ndarray) -> np.ndarray:
        """From this pose on a path backwards, pointing that way."""
        poses = np.concatenate((self._up_to(reference, station), pose[None]))[::-1]
        gaps = np.flatnonzero(np.hypot(*np.diff(poses[:, XY], axis=0).T) > LONGEST_STEP)
        return turned_round(poses[: gaps[0] + 1] if len(gaps) else poses)

    def _up_to(self, reference: ReferencePath, station: float) -> np.ndarray:
        path = reference.path
        if not reference.line.retreats:
            return np.concatenate((self._poses, path.boxes[path.stations < station - SPACING / 2, POSE]))
        if not len(self._poses):
            return self._poses
        recent = max(len(self._poses) - round(2 * (station - path.start) / SPACING) - 8, 0)
        misses = self._poses[recent:, XY] - reference.frames(np.array([station]))[0, XY]
        return self._poses[: recent + int(np.hypot(*misses.T).argmin())]
