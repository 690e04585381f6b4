"""`solve` beside general solvers, each on the reachable states and at its fastest setting."""

import copy
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import mdpsolver
import mdptoolbox.mdp
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import aoci_gym
from aoci_gym.process.export import reachable_states
from benchmarks.timing import Result, Trial, check_equal, median_times, timed
from benchmarks.works import walk_model

_TOLERANCE = 1e-8


class Problem(NamedTuple):
    """A model as the generic matrices that other solvers take."""

    transitions: list[sparse.csr_matrix]  # [action][state, next state]
    costs: np.ndarray  # [state, action]


Solver = Callable[[], tuple[float, float]]
"""Solves once, and returns the optimal cost and the seconds that solving took."""

Peer = Callable[[Problem], dict[str, Solver]]
"""Sets a library up for a problem, and returns a solver for each setting that is worth trying."""


def results() -> Iterator[Result]:
    """Yields a comparison for each model and each peer that can solve it in reasonable time."""
    fast_peers: dict[str, Peer] = {
        "mdpsolver": _mdpsolver,
        "SciPy value iteration": _value_iteration,
    }
    all_peers = fast_peers | {"pymdptoolbox": _mdptoolbox, "HiGHS": _highs}
    yield from _compare("caps 100", partial(walk_model, 100), all_peers, rounds=15)
    yield from _compare("caps 300", partial(walk_model, 300), fast_peers, rounds=9)
    yield from _compare("caps 1,000", partial(walk_model, 1000), fast_peers, rounds=3)
    for env_id, rounds in (("AoCI-Bursty-v0", 9), ("AoCI-Battery-v0", 3), ("AoCI-Field-v0", 3)):
        make_model = partial(aoci_gym.scenarios.model, env_id)
        yield from _compare(f"`{env_id}`", make_model, fast_peers, rounds)


def _compare(
    work: str, make_model: Callable[[], aoci_gym.Model], peers: Mapping[str, Peer], rounds: int
) -> Iterator[Result]:
    """Yields our time on one model beside that of each peer, at the peer's fastest setting."""
    problem = _reachable_problem(make_model())
    optimal_cost = aoci_gym.solve(make_model()).average_cost

    def ours() -> float:
        model = make_model()  # a new one, so that nothing is cached from the last round
        trial = timed(lambda: aoci_gym.solve(model))
        return trial()

    trials: dict[str, Trial] = {"ours": ours}
    for name, peer in peers.items():
        candidates = {
            setting: partial(_solve_and_check, name, solver, optimal_cost)
            for setting, solver in peer(problem).items()
        }
        fastest = _fastest(candidates, rounds // 3)
        trials[f"{name} ({fastest})"] = candidates[fastest]

    times = median_times(trials, rounds)
    our_time = times.pop("ours")
    for label, their_time in times.items():
        yield Result(f"`solve`, {work}", label, our_time, their_time)


def _fastest(trials: Mapping[str, Trial], rounds: int) -> str:
    times = median_times(trials, rounds)
    return min(times, key=lambda name: times[name])


def _solve_and_check(peer: str, solver: Solver, optimal_cost: float) -> float:
    """Returns the seconds that the solver took, after checking its answer."""
    cost, seconds = solver()
    check_equal(peer, optimal_cost, cost, tolerance=1e-6)
    return seconds


def _reachable_problem(model: aoci_gym.Model) -> Problem:
    (idle, update), costs = model.transitions()
    reachable = reachable_states(model.process.chain(model.observe_content), idle + update)
    transitions = [matrix[reachable][:, reachable] for matrix in (idle, update)]
    return Problem(transitions, costs[reachable])


def _mdpsolver(problem: Problem) -> dict[str, Solver]:
    """Returns mdpsolver's value iteration and modified policy iteration, serial and parallel."""
    idle, update = (matrix.tolil() for matrix in problem.transitions)
    probabilities = [list(pair) for pair in zip(idle.data, update.data, strict=True)]
    columns = [list(pair) for pair in zip(idle.rows, update.rows, strict=True)]
    rewards = (-problem.costs).tolist()

    def solve(**setting: Any) -> tuple[float, float]:
        solver = mdpsolver.model()
        solver.mdp(rewards=rewards, tranMatProbs=probabilities, tranMatColumns=columns)
        solver.solve(criterion="average", tolerance=_TOLERANCE, **setting)
        # It reports values and no gain, so one Bellman step at the start state recovers that.
        values = np.array(solver.getValueVector())
        changes = [(matrix[0] @ values)[0] - values[0] for matrix in problem.transitions]
        milliseconds = solver.getRuntime()
        return min(problem.costs[0] - changes), milliseconds / 1000

    settings: dict[str, dict[str, Any]] = {
        "vi": {"algorithm": "vi"},
        "mpi 10": {"algorithm": "mpi", "parIterLim": 10},
        "mpi 100": {"algorithm": "mpi", "parIterLim": 100},
    }
    solvers: dict[str, Solver] = {}
    for label, setting in settings.items():
        solvers[label] = partial(solve, parallel=False, **setting)
        solvers[f"{label}, parallel"] = partial(solve, parallel=True, **setting)
    return solvers


def _value_iteration(problem: Problem) -> dict[str, Solver]:
    """Returns relative value iteration as one would write it with SciPy, at several step sizes."""
    stacked_transitions = sparse.vstack(problem.transitions).tocsr()
    stacked_costs = problem.costs.T.ravel()

    def solve(step: float) -> tuple[float, float]:
        started = time.perf_counter()
        values = np.zeros(len(problem.costs))
        while True:
            q_idle, q_update = (stacked_costs + stacked_transitions @ values).reshape(2, -1)
            change = np.minimum(q_idle, q_update) - values
            if np.ptp(change) < _TOLERANCE:
                return float(change[0]), time.perf_counter() - started
            values += step * (change - change[0])

    return {f"step {step}": partial(solve, step) for step in (0.5, 0.6, 0.7, 0.8, 0.9, 1.0)}


def _mdptoolbox(problem: Problem) -> dict[str, Solver]:
    """Returns pymdptoolbox's relative value iteration. Its slow check of the input is not timed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that check compares sparse matrices with 0
        unsolved = mdptoolbox.mdp.RelativeValueIteration(
            problem.transitions, -problem.costs, epsilon=_TOLERANCE, max_iter=10**6
        )

    def solve() -> tuple[float, float]:
        solver = copy.deepcopy(unsolved)
        solver.run()
        return -solver.average_reward, solver.time

    return {"relative value iteration": solve}


def _highs(problem: Problem) -> dict[str, Solver]:
    """Returns HiGHS's two methods, on the linear program over state-action frequencies."""
    size = len(problem.costs)
    # The flow into each state equals that out of it, and the frequencies sum to 1.
    balance = sparse.hstack([sparse.eye(size) - matrix.T for matrix in problem.transitions])
    equations = sparse.vstack([balance, np.ones((1, 2 * size))]).tocsc()
    right_side = np.append(np.zeros(size), 1)
    objective = problem.costs.T.ravel()
    options = {"primal_feasibility_tolerance": 1e-9}

    def solve(method: str) -> tuple[float, float]:
        started = time.perf_counter()
        result = linprog(objective, A_eq=equations, b_eq=right_side, method=method, options=options)
        return result.fun, time.perf_counter() - started

    return {method: partial(solve, method) for method in ("highs-ds", "highs-ipm")}
