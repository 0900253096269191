"""Fits a dead time, a lag and a gain to a base's steering and to its speed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.optimize import least_squares
from scipy.signal import lfilter

from oaadmm_ros.calibration.recording import STEP, Series
from oaadmm_ros.config.parameters import Parameters
from oaadmm_ros.errors import InputError

WINDOW = round(0.3 / STEP)  # steps over which a turn or an acceleration is taken
STAIR = 3  # steps for which one set-point stands
STARTS = ((0.02, 0.05), (0.05, 0.8), (0.4, 0.2))  # dead times and lags
LOWEST, HIGHEST = (0.0, 1e-3, -3.0), (1.5, 3.0, 3.0)  # dead time, lag and gain
LEAST_STEERING = 0.01  # rad, the standard deviation of the angles sent under way
UNEXPLAINED = 0.35  # share of a signal that a fit may miss
GAINS = 0.6, 1.4  # beyond these, the vehicle's file is wrong
GENTLE, SETTLING = 0.35, round(1.0 / STEP)  # share of the wheel angle, and half the steps that it lasts
FURTHER_PAYS = 0.8  # share of the miss that may be left, for a further term to count as real
TRIM, DIRECT_SHARE = (0.001, -0.2, 0.2), (0.1, 0.0, 0.4)  # the first guess and the bounds; the trim in rad


class Answer(NamedTuple):
    dead_time: float
    lag: float
    gain: float


class Measurement(NamedTuple):
    steering: Answer
    speed: Answer
    most_acceleration: float  # that the base can do; infinite if it did all that it was asked
    most_braking: float
    braking_asked: float  # the hardest that the set-points fell
    top_speed: float
    miss: float  # how far the ends of the body leave the fitted motion, in the time that a stop takes


def _answered(sent: np.ndarray, dead_time: float, lag: float) -> np.ndarray:
    steps, kept = np.arange(len(sent)), math.exp(-STEP / lag)
    return lfilter([1 - kept], [1, -kept], np.interp(steps - dead_time / STEP, steps, sent) - sent[0]) + sent[0]


def _changes(values: np.ndarray) -> np.ndarray:
    return values[WINDOW:] - values[:-WINDOW]


def _best(misses: Callable[[np.ndarray], np.ndarray], *further: tuple[float, float, float]) -> tuple[np.ndarray, float]:
    """The values, and the root mean square miss. `further` values come as their start and their two bounds."""
    start, low, high = np.reshape(further, (-1, 3)).T
    bounds = (*LOWEST, *low), (*HIGHEST, *high)
    fits = [
        least_squares(misses, (*first, 1.0, *start), bounds=bounds, diff_step=1e-2, max_nfev=40) for first in STARTS
    ]
    best = min(fits, key=lambda fit: fit.cost)
    return best.x, float(np.sqrt(np.mean(best.fun**2)))


def _fit_steering(series: Series, vehicle: Parameters) -> tuple[Answer, np.ndarray]:
    """With the yaws that a plain lag gives, which is all that the drive knows."""
    under_way = np.abs(series.speeds) > vehicle.standstill
    if series.sent_angles[under_way].std() < LEAST_STEERING:
        raise InputError("the vehicle was hardly steered; weave left and right while it moves")

    def yaws(values: np.ndarray) -> np.ndarray:
        dead_time, lag, gain, trim, direct = (*values, 0.0)[:5]
        angles = sum(
            share * _answered(series.sent_angles, dead_time, t) for share, t in ((1 - direct, lag), (direct, STEP))
        )
        return (
            np.cumsum(series.speeds * vehicle.model.on_arrays.axle_curvature(np.clip(gain * angles + trim, -1.4, 1.4)))
            * STEP
        )

    def fit(counted: np.ndarray) -> tuple[Answer, np.ndarray, float]:
        def misses(values: np.ndarray) -> np.ndarray:
            return _changes(yaws(values) - series.yaws)[counted[WINDOW:]]

        # Where driven wheels get their different speeds at once, a share of the turn comes early and hides the lag.
        (plain, miss), (values, lesser_miss) = _best(misses, TRIM), _best(misses, TRIM, DIRECT_SHARE)
        return Answer(*(values if lesser_miss < FURTHER_PAYS * miss else plain)[:3].tolist()), plain, miss

    answer, plain, miss = fit(np.ones(len(series.yaws), bool))
    # Tyres that skid in tight turns hide it too, so the gentle stretches are fitted alone, and the later answer counts.
    recent = maximum_filter1d(np.abs(series.sent_angles), 2 * SETTLING + 1, origin=SETTLING)
    gentle = under_way & (recent < GENTLE * vehicle.max_steering_angle)
    if gentle.sum() > SETTLING and series.sent_angles[gentle].std() > GENTLE * series.sent_angles[under_way].std() / 2:
        answer = max(answer, fit(gentle)[0], key=lambda answer: answer.dead_time + answer.lag)
    if not GAINS[0] < answer.gain < GAINS[1]:
        raise InputError(f"the vehicle turns {answer.gain:.2f} times as much as it is told to; check `wheelbase`")
    if miss > UNEXPLAINED * np.sqrt(np.mean(_changes(series.yaws) ** 2)):
        raise InputError("the heading does not follow the steering, or is too noisy to tell")
    return answer, yaws(plain)


def _limited(speeds: np.ndarray, acceleration: float, braking: float) -> np.ndarray:
    speed, limited = speeds.item(0), []
    for wanted in speeds.tolist():
        most = (acceleration if abs(wanted) > abs(speed) else braking) * STEP
        limited.append(speed := speed + max(min(wanted - speed, most), -most))
    return np.array(limited)


def _fit_speed(series: Series) -> tuple[Answer, float, float]:
    """With its limits on acceleration and braking."""

    def misses(values: np.ndarray) -> np.ndarray:
        speeds = values[2] * _answered(series.sent_speeds, *values[:2])
        return (_limited(speeds, *values[3:]) if len(values) > 3 else speeds) - series.speeds

    rates = _changes(np.abs(series.speeds)) / (WINDOW * STEP)
    free, free_miss = _best(misses)
    values, miss = _best(misses, *((max(0.9 * rate, 0.02), 0.01, 100.0) for rate in (rates.max(), -rates.min())))
    limits = values[3:].tolist()
    if miss > FURTHER_PAYS * free_miss:
        values, miss, limits = free, free_miss, [math.inf, math.inf]
    answer = Answer(*values[:3].tolist())
    if not GAINS[0] < answer.gain < GAINS[1]:
        raise InputError(f"the vehicle goes {answer.gain:.2f} times as fast as it is told to")
    if miss > UNEXPLAINED * np.abs(series.speeds).std():
        raise InputError("the speed does not follow its set-points, or is too noisy to tell")
    return answer, limits[0], limits[1]


def _worst_miss(series: Series, yaws: np.ndarray, duration: float, vehicle: Parameters) -> float:
    """Of dead reckoning by the fitted steering, from each pose."""
    places, steps = np.cumsum(series.speeds * np.exp(1j * yaws)) * STEP, min(round(duration / STEP), len(yaws) - 1)
    start, end = slice(-steps), slice(steps, None)
    modelled, measured = (
        (p[end] - p[start]) * np.exp(-1j * y[start]) for p, y in ((places, yaws), (series.places, series.yaws))
    )
    turned = yaws[end] - yaws[start]
    sideways = np.abs(((measured - modelled) * np.exp(-1j * turned)).imag)
    return float((sideways + np.abs(series.yaws[end] - series.yaws[start] - turned) * vehicle.length / 2).max())


def measure(series: Series, vehicle: Parameters) -> Measurement:
    top_speed = float(np.percentile(np.abs(series.speeds), 98))
    if top_speed < 2 * vehicle.standstill:
        raise InputError("the vehicle did not move")
    (speed, acceleration, braking), (steering, yaws) = _fit_speed(series), _fit_steering(series, vehicle)
    sent = np.abs(series.sent_speeds)
    asked = max(
        float((sent[:-steps] - sent[steps:]).max()) / ((steps + STAIR) * STEP) for steps in (WINDOW // 2, WINDOW)
    )
    if asked < vehicle.max_braking / 4:
        raise InputError(f"the vehicle never braked harder than {asked:.2g} m/s²; end with a stop at full braking")
    stopping = speed.dead_time + speed.lag + top_speed / min(braking, vehicle.max_braking) / 2
    miss = _worst_miss(series, yaws, max(stopping, WINDOW * STEP), vehicle)
    return Measurement(steering, speed, acceleration, braking, asked, top_speed, miss)
