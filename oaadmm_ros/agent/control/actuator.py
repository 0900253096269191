"""Learns an actuator's dead time, lag and gain from how the body answers the commands.

Users give only a bound on the delay, and steering by a wrong delay is as unstable as steering by none. So every
split of that bound is a hypothesis with a Kalman filter of its own, weighed by how well it has predicted.
A few more lie beyond the bound, so that a wrong bound shows.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

GRID_STEPS = 24  # between no delay and the bound
FINEST_STEP = 0.0125  # s
LOG_LENGTH = 96  # commands; they cover the largest delay and odometry age together
MEMORY = 0.999  # of the evidence, each period
GAIN_SPREAD, GAIN_DRIFT = 0.1, 0.001  # standard deviations: at the start, and added each period
LEAST_GAIN, MOST_GAIN = 0.5, 1.6
MODEL_ERROR = 0.03  # share of a predicted change
FEW_SAMPLES, NOISE_SAMPLES = 6, 100
LONGEST_DELAY, BEYOND_STEP = 2.5, 1.2  # s, and the ratio between delays beyond the bound
BEYOND_DEAD_TIMES = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5)  # s
BEYOND_COST = 20.0  # twice the log of the odds against a delay beyond the bound

Values = Any  # one number for each hypothesis
_ON_NUMBERS = SimpleNamespace(minimum=min, maximum=max, expm1=math.expm1)


class NoiseLevel:
    """The standard deviation of a sensor's white noise, from how the misses of one-step predictions jitter."""

    def __init__(self) -> None:
        self.deviation = self._variance = 0.0
        self._count, self._last_miss = 0, 0.0

    def add(self, miss: float) -> None:
        # A model's error changes slowly and cancels; the difference of two misses has six times the noise's variance.
        self._count = min(self._count + 1, NOISE_SAMPLES)
        self._variance += ((miss - self._last_miss) ** 2 / 6 - self._variance) / self._count
        self.deviation, self._last_miss = math.sqrt(self._variance * (1 + FEW_SAMPLES / self._count)), miss

    @property
    def known(self) -> bool:
        """A few samples can be small by chance, and whatever trusted them would learn from noise."""
        return self._count > FEW_SAMPLES


def _hypotheses(bound: float, beyond: bool) -> np.ndarray:
    """Dead times, lags, and what each pair costs at first, when every delay within the bound is as likely."""
    steps = min(math.ceil(bound / FINEST_STEP), GRID_STEPS)
    total, dead = np.tril_indices(steps + 1)
    rows = np.column_stack((dead, total - dead, total)) * bound / max(steps, 1)
    rows[:, 2] = 2 * np.log(total + 1.0)
    delay, further = bound + 2 * FINEST_STEP, []
    while beyond and (delay := delay * BEYOND_STEP) < LONGEST_DELAY:
        further += [(dead, delay - dead, BEYOND_COST) for dead in BEYOND_DEAD_TIMES if dead < delay]
    return np.concatenate((rows, np.reshape(further, (-1, 3)))).T.copy()


class Actuator:
    """Its output drives a measured signal: the wheel angle drives the yaw, and the acceleration the speed."""

    def __init__(self, delay_bound: float, drift: float, doubt_bound: bool = False) -> None:
        """`drift` is by how much the signal may change in a period without any cause that the model knows."""
        dead_times, lags, self._prior = _hypotheses(delay_bound, doubt_bound)
        self._cost = self._prior.copy()
        self._dead_times: Values = dead_times
        self._lags: Values = np.maximum(lags, 1e-9)
        self._gains: Values = np.ones(len(lags))
        self._gain_variance: Values = self._gains * GAIN_SPREAD**2
        self._instant = len(lags) == 1
        if self._instant:
            # The one hypothesis is held in plain numbers, on which the same arithmetic is far quicker.
            self._dead_times, self._lags, self._gains, self._gain_variance = 0.0, 1e-9, 1.0, GAIN_SPREAD**2
        self.maths: Any = _ON_NUMBERS if self._instant else np  # for Values
        self._drift, self._noise = drift, NoiseLevel()
        self.restart(0.0, 0.0, 0.0)

    def restart(self, time: float, command: float, measured: float) -> None:
        """As if `command` had been held for ever, up to `time`. What was learnt about the actuator stays."""
        self._times = time + np.arange(1.0 - LOG_LENGTH, 1.0)
        self._integrals = command * (self._times - time)
        zero = 0 * self._gains
        self._outputs, self._signals, self._variance, self._covariance = zero + command, zero + measured, zero + 1, zero
        self._measured, self._command = measured, command
        self._summarise()

    def hold(self, command: float, until: float) -> None:
        """Logs that the actuator was given `command` from the end of the log on."""
        times, integrals = self._times, self._integrals
        if (duration := until - times.item(-1)) > 0:
            times[:-1], integrals[:-1] = times[1:], integrals[1:]
            times[-1], integrals[-1] = until, integrals.item(-1) + command * duration
            self._command = command

    def observe(self, start: float, end: float, measured: float, effect: Callable[[Values], Values]) -> None:
        """`effect` gives the change of the signal from `start` to `end` for a mean output."""
        commands, lags = self._mean_commands(start, end), self._lags / (end - start)
        settled = (commands - self._outputs) * -self.maths.expm1(-1 / lags)
        self._outputs += settled
        changes = effect(self._gains * (commands - settled * lags))
        self._noise.add(measured - self._measured - float(changes if self._instant else changes[self._likeliest]))
        self._measured = measured
        self._correct(changes, measured)
        self._summarise()

    def _mean_commands(self, start: float, end: float) -> Values:
        if self._instant and start >= self._times.item(-2) and end <= self._times.item(-1):
            return self._command
        before, after = np.interp((start - self._dead_times, end - self._dead_times), self._times, self._integrals)
        return (after - before) / (end - start)

    def outputs_ahead(self, now: float, step: float, count: int, then: float) -> list[float]:
        """The mean output in each of the next steps, if the commands after the log are `then`."""
        times = now - self.dead_time + step * np.arange(count + 1)
        integrals = np.interp(times, self._times, self._integrals) + then * np.maximum(times - self._times[-1], 0)
        output, share, outputs = self.output, -math.expm1(-step / self.lag), []
        for command in (np.diff(integrals) / step).tolist():
            settled = (command - output) * share
            output += settled
            outputs.append(self.gain * (command - settled * self.lag / step))
        return outputs

    def output_after(self, now: float, duration: float) -> float:
        """Before its gain, by the commands in the log."""
        count = math.ceil(duration / FINEST_STEP / 2)
        times = now - self.dead_time + np.linspace(0, duration, count + 1)
        output, step = self.output, duration / max(count, 1)
        for area in np.diff(np.interp(times, self._times, self._integrals)).tolist():
            output += (area / step - output) * -math.expm1(-step / self.lag)
        return output

    def _correct(self, changes: Values, measured: float) -> None:
        """One step of the Kalman filters, whose states are the signal and the gain."""
        slopes, noise = changes / self._gains, self._noise.deviation**2
        if not self._noise.known:
            self._signals, self._variance = 0 * changes + measured, 0 * changes + noise
            return
        covariance = self._covariance + slopes * self._gain_variance
        variance = self._variance + slopes * (self._covariance + covariance + MODEL_ERROR**2 * slopes) + self._drift**2
        spread, misses = variance + noise, measured - self._signals - changes
        surprise, doubt = misses / spread, noise / spread
        self._signals = measured - noise * surprise
        lower, higher = self.maths.minimum, self.maths.maximum
        self._gains = lower(higher(self._gains + covariance * surprise, LEAST_GAIN), MOST_GAIN)
        self._gain_variance = lower(self._gain_variance + GAIN_DRIFT**2 - covariance**2 / spread, GAIN_SPREAD**2)
        self._variance, self._covariance = variance * doubt, covariance * doubt
        if not self._instant:
            # Student's t, so that one wild measurement does not decide.
            evidence = np.log(spread) + 5 * np.log1p(misses * surprise / 4)
            self._cost = MEMORY * self._cost + (1 - MEMORY) * self._prior + evidence

    def _summarise(self) -> None:
        values = self._dead_times, self._lags, self._gains, self._outputs, self._signals
        if not self._instant:
            self._likeliest = int(self._cost.argmin())
            weights = np.exp((self._cost[self._likeliest] - self._cost) / 2)
            values = np.dot(values, weights) / weights.sum()
        self.dead_time, self.lag, self.gain, self.output, self.signal = map(float, values)
        self.delay = round(self.dead_time + self.lag, 6)
