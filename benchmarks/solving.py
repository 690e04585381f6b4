"""`solve` beside general solvers, each on the reachable states and at its fastest setting."""

import copy
import itertools
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import mdpsolver
import mdptoolbox.mdp
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import aoci_gym
from aoci_gym.process.export import reachable_states
from benchmarks.timing import Result, Trial, check_equal, medians, timed
from benchmarks.works import walk

_TOLERANCE = 1e-8


class Problem(NamedTuple):
    moves: list[Any]
    costs: np.ndarray


Solver = Callable[[], tuple[float, float]]
"""Solves once, and returns the optimal cost and the seconds that solving took."""


def results() -> Iterator[Result]:
    sparse_peers = {"mdpsolver": _mdpsolver, "SciPy value iteration": _value_iteration}
    all_peers = sparse_peers | {"pymdptoolbox": _toolbox, "HiGHS": _highs}
    yield from _races("caps 100", partial(walk, 100), all_peers, 15)
    for caps, rounds in ((300, 9), (1000, 3)):
        yield from _races(f"caps {caps:,}", partial(walk, caps), sparse_peers, rounds)
    for env_id, rounds in (("AoCI-Bursty-v0", 9), ("AoCI-Battery-v0", 3), ("AoCI-Field-v0", 3)):
        make = partial(aoci_gym.scenarios.model, env_id)
        yield from _races(f"`{env_id}`", make, sparse_peers, rounds)


def _races(
    work: str, make: Callable[[], aoci_gym.Model], peers: dict[str, Any], rounds: int
) -> Iterator[Result]:
    problem, answer = _reachable(make()), aoci_gym.solve(make()).average_cost
    # On a new `Model` each time, so that nothing is left over from the last round.
    trials: dict[str, Trial] = {"ours": lambda: timed(partial(aoci_gym.solve, make()))()}
    chosen = {}
    for name, settings in peers.items():
        options = {label: _checked(name, each, answer) for label, each in settings(problem)}
        times = medians(options, rounds // 3)
        chosen[name] = min(times, key=times.__getitem__)
        trials[name] = options[chosen[name]]
    times = medians(trials, rounds)
    for name, setting in chosen.items():
        yield Result(f"`solve`, {work}", f"{name} ({setting})", times["ours"], times[name])


def _checked(name: str, solver: Solver, answer: float) -> Trial:
    def trial() -> float:
        cost, seconds = solver()
        check_equal(name, answer, cost, 1e-6)
        return seconds

    return trial


def _reachable(model: aoci_gym.Model) -> Problem:
    (idle, update), costs = model.transitions()
    kept = reachable_states(model.process.chain(model.observe_content), idle + update)
    return Problem([each[kept][:, kept] for each in (idle, update)], costs[kept])


def _clocked(solve: Callable[[], float]) -> tuple[float, float]:
    started = time.perf_counter()
    return solve(), time.perf_counter() - started


def _mdpsolver(problem: Problem) -> Iterator[tuple[str, Solver]]:
    lists = [each.tolil() for each in problem.moves]
    chances = [list(pair) for pair in zip(*(each.data for each in lists), strict=True)]
    columns = [list(pair) for pair in zip(*(each.rows for each in lists), strict=True)]
    rewards = (-problem.costs).tolist()

    def solve(**setting: Any) -> tuple[float, float]:
        solver = mdpsolver.model()
        solver.mdp(rewards=rewards, tranMatProbs=chances, tranMatColumns=columns)
        solver.solve(criterion="average", tolerance=_TOLERANCE, **setting)
        # It reports values and no gain, so one Bellman step at the start state recovers that.
        values = np.array(solver.getValueVector())
        steps = [(each[0] @ values)[0] - values[0] for each in problem.moves]
        return min(problem.costs[0] - steps), solver.getRuntime() / 1000

    algorithms = {"vi": {}, "mpi": {"parIterLim": 10}, "mpi ": {"parIterLim": 100}}
    for (name, extra), parallel in itertools.product(algorithms.items(), (False, True)):
        label = " ".join([name.strip(), *map(str, extra.values())]) + ", parallel" * parallel
        yield label, partial(solve, algorithm=name.strip(), parallel=parallel, **extra)


def _value_iteration(problem: Problem) -> Iterator[tuple[str, Solver]]:
    stacked, costs = sparse.vstack(problem.moves).tocsr(), problem.costs.T.ravel()

    def solve(step: float) -> float:
        values = np.zeros(len(problem.costs))
        while True:
            rise = np.minimum(*(costs + stacked @ values).reshape(2, -1)) - values
            if np.ptp(rise) < _TOLERANCE:
                return float(rise[0])
            values += step * (rise - rise[0])

    for step in (0.5, 0.6, 0.7, 0.8, 0.9, 1.0):
        yield f"step {step}", partial(_clocked, partial(solve, step))


def _toolbox(problem: Problem) -> Iterator[tuple[str, Solver]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its input check compares sparse matrices with 0
        built = mdptoolbox.mdp.RelativeValueIteration(
            problem.moves, -problem.costs, _TOLERANCE, 10**6
        )

    def solve() -> tuple[float, float]:
        solver = copy.deepcopy(built)
        solver.run()
        return -solver.average_reward, solver.time

    yield "relative value iteration", solve


def _highs(problem: Problem) -> Iterator[tuple[str, Solver]]:
    size = len(problem.costs)
    balance = sparse.hstack([sparse.eye(size) - each.T for each in problem.moves])
    program = {
        "c": problem.costs.T.ravel(),
        "A_eq": sparse.vstack([balance, np.ones((1, 2 * size))]).tocsc(),
        "b_eq": np.append(np.zeros(size), 1),
        "options": {"primal_feasibility_tolerance": 1e-9},
    }
    for method in ("highs-ds", "highs-ipm"):
        yield (
            method,
            partial(_clocked, partial(lambda how: linprog(**program, method=how).fun, method)),
        )
