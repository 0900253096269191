"""The compiled x-, z-, lambda- and rho-updates, against general solvers and the formulas."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Drive, crossing

from oaadmm_ros.agent.optimiser.copies import Copies, Rules
from oaadmm_ros.bench.cost.ipopt import XUpdate
from oaadmm_ros.bench.cost.speed import x_update_problems
from oaadmm_ros.native.layouts import Copy, Encounter, KeptCopy, Pull
from oaadmm_ros.native.mpc import layout
from oaadmm_ros.native.mpc.solver import Solver


def _random_stage(seed, count, **rules):
    """Copies after one update, and what they started from."""
    chance = np.random.default_rng(seed)
    x, rows = chance.normal(size=(count + 1, 2)), np.zeros((1, count, Encounter.size))
    angles = chance.uniform(0, 2 * np.pi, count)
    rows[0, :, Encounter.x], rows[0, :, Encounter.normal] = x[1:], np.column_stack((np.cos(angles), np.sin(angles)))
    rows[0, :, Encounter.slack], rows[0, :, Encounter.phi] = chance.normal(size=count), chance.uniform(0.01, 2, count)
    rows[0, :, Encounter.their_copy] = chance.uniform(0.1, 2, (count, 5))
    copies = Copies(1, Rules(weight=3.0, eta=0.5, exponent=1.75, **rules))
    copies.update(range(count), x[:1], rows, forget=False)
    copies.kept[0, :, KeptCopy.rho], copies.kept[0, :, KeptCopy.mu] = (
        np.exp(chance.uniform(-3, 3, count + 1)),
        chance.uniform(size=count + 1),
    )
    copies.kept[0, :, KeptCopy.multiplier] = (
        chance.normal(size=(count + 1, 2)) * copies.kept[0, :, KeptCopy.rho, None] / 2
    )
    before = copies.kept[0].copy()
    copies.update(range(count), x[:1], rows, forget=True)
    return x, rows[0], before, copies


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 16))
def test_z_update_matches_a_general_qp_solver(seed, count):
    x, rows, before, copies = _random_stage(seed, count)
    z = ca.SX.sym("z", count + 1, 2)
    cost = ca.dot(before[:, KeptCopy.multiplier], x - z) + ca.dot(before[:, KeptCopy.rho], ca.sum2((x - z) ** 2)) / 2
    moved = z - x
    clearance = rows[:, Encounter.slack] + ca.sum2(
        rows[:, Encounter.normal] * (ca.repmat(moved[0, :], count, 1) - moved[1:, :])
    )
    oracle = ca.qpsol("oracle", "qpoases", {"x": ca.vec(z), "f": cost, "g": clearance}, {"printLevel": "none"})
    assert copies.kept[0, :, KeptCopy.z] == pytest.approx(oracle(lbg=0)["x"].full().reshape(2, -1).T, abs=1e-4)


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.integers(1, 16), st.floats(0.01, 0.9))
def test_z_update_with_a_clearance_that_gives_way_matches_a_general_qp_solver(seed, count, firmness):
    x, rows, before, copies = _random_stage(seed, count, firmness=firmness, forgets_first=True)
    z, give, rho = ca.SX.sym("z", count + 1, 2), ca.SX.sym("give", count), before[:, KeptCopy.rho]
    shares, kept = firmness * np.minimum(rho[0] / rho[1:], 1), copies.kept[0, :, KeptCopy.mu, None]
    cost = ca.dot(kept * before[:, KeptCopy.multiplier], x - z) + ca.dot(rho, ca.sum2((x - z) ** 2)) / 2
    cost += ca.dot(rho[1:] * shares / (1 - shares), give**2) / 2
    apart = ca.sum2(rows[:, Encounter.normal] * (ca.repmat((z - x)[0, :], count, 1) - (z - x)[1:, :]))
    problem = {"x": ca.vertcat(ca.vec(z), give), "f": cost, "g": rows[:, Encounter.slack] + give + apart}
    found = ca.qpsol("oracle", "qpoases", problem, {"printLevel": "none"})(lbg=0)["x"].full()[: 2 * count + 2]
    assert copies.kept[0, :, KeptCopy.z] == pytest.approx(found.reshape(2, -1).T, abs=1e-4)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 16))
def test_lambda_rho_and_the_folded_target_follow_the_paper(seed, count):
    x, rows, before, copies = _random_stage(seed, count)
    after, phi = copies.kept[0], rows[:, Encounter.phi]
    mu = 0.5 * before[:, KeptCopy.mu] + 0.5 * np.minimum(before[:, KeptCopy.rho] / 3, 1)
    assert after[:, KeptCopy.multiplier] == pytest.approx(
        mu[:, None] * before[:, KeptCopy.multiplier] + before[:, KeptCopy.rho, None] * (x - after[:, KeptCopy.z])
    )
    assert after[:, KeptCopy.rho] == pytest.approx(3 * np.append(np.mean(phi**1.75), phi))
    terms, point = np.vstack((after[0, : Copy.size], rows[:, Encounter.their_copy])), np.array([0.3, -0.7])
    gradient = np.sum(
        terms[:, KeptCopy.multiplier] + terms[:, KeptCopy.rho, None] * (point - terms[:, KeptCopy.z]), axis=0
    )
    assert copies.pull[0, Pull.weight] * (point - copies.pull[0, Pull.target]) == pytest.approx(gradient)


def test_x_update_converges_to_ipopts_optimum():
    solver, ipopt = Solver(), XUpdate()
    for guess, parameters in x_update_problems(9)[::30]:
        optimum, _ = ipopt.solve(guess, parameters)
        solver.plan[:], solver.parameters[:] = guess, parameters
        assert all(solver.solve() for _ in range(20))
        assert ipopt.cost(solver.plan, parameters) == pytest.approx(ipopt.cost(optimum, parameters), abs=1e-3)
        assert solver.plan[:, :2] == pytest.approx(optimum[:, :2], abs=0.01)


def test_a_non_finite_solve_brakes_resets_and_recovers():
    def poison(simulation, name, turn):
        if name != "a" or turn.stamp not in (1.0, 1.5):
            return turn
        solver = simulation.runners[name].agent.optimiser.solver

        def solve_with_nan():
            solver.parameters[:, layout.SPEED_GAIN] = np.nan
            return Solver.solve(solver)

        if turn.stamp == 1.0:
            solver.solve = solve_with_nan
        else:
            del solver.solve
        return turn

    drive = Drive(crossing(), poison).assert_clean()
    assert drive.states("a", 1.5)[0].speed <= drive.states("a", 1.0)[0].speed - 1.9
    assert [status.mode for status in drive.statuses("a")].count("fault") == 10
    for command, message, _ in drive.outputs:
        assert (
            command is None or np.isfinite([command.acceleration, command.steering_angle, command.steering_rate]).all()
        )
        assert np.isfinite(message.plan).all()
        assert all(np.isfinite(link.copy).all() for link in message.links.values() if link.copy is not None)
