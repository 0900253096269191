"""The z-update. It knows only positions and half-planes, so any kind of body can use it."""

from bisect import bisect_left

import numpy as np

from oaadmm_ros.admm.updates import scaled_target
from oaadmm_ros.kernels.sizes import COPY_COUNTS
from oaadmm_ros.native import kernel

MAX_COUPLED = COPY_COUNTS[-1]


def z_update(x: np.ndarray, multiplier: np.ndarray, rho: np.ndarray, normals: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """z+ = argmin sum_j lambda_j'(x_j - z_j) + rho_j/2 |x_j - z_j|^2   s.t.  clearance(z_0, z_j) >= 0 for j >= 1.

    x, multiplier: (1 + m, stages, 2) and rho: (1 + m, stages, 1), the vehicle itself first.
    The clearance is linearised at x:  slack_j + n_j . ((z_0 - x_0) - (z_j - x_j)),
    with normals (m, stages, 2) and slack (m, stages). Returns z in the shape of x.
    """
    count, stages = slack.shape
    size = COPY_COUNTS[bisect_left(COPY_COUNTS, count)]
    free = scaled_target(0.0, -multiplier, rho)  # z - x, were there no constraints
    rows = np.zeros((stages, 1 + 4 * size))
    planes = rows[:, 1:].reshape(stages, size, 4).transpose(1, 0, 2)[:count]
    rows[:, 0], planes[..., :2], planes[..., 3] = rho[0, :, 0], normals, rho[1:, :, 0]
    closing = normals * (free[1:] - free[0])
    planes[..., 2] = closing[..., 0] + closing[..., 1] - slack
    moves = kernel(f"nearest_copies_{size}")(rows).reshape(stages, size + 1, 2)
    return x + free + moves.transpose(1, 0, 2)[: count + 1]
