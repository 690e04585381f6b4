"""Turns the choice of agents, scenarios and seeds into a list of jobs."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import cloudpickle

from aoci_gym import scenarios
from aoci_gym._util import user_code
from aoci_gym._util.checks import check_choice, check_int, has_extra
from aoci_gym.agents import custom
from aoci_gym.agents.registry import LEARNERS
from aoci_gym.agents.trainees import is_custom
from aoci_gym.agents.training import MAX_SEED, check_budget
from aoci_gym.bench.jobs import Job, identifying_settings
from aoci_gym.bench.suites import HEADLINE_STEPS, SUITES, scenario_name

_CUSTOM_AGENT_SEEDS = 5
_MAX_SEEDS = 10_000
_QUICK_SEEDS = 2
_QUICK_STEPS = 20_000


def default_agents(*, quick: bool) -> list[str]:
    """Returns the names of the installed learners. A quick benchmark leaves out the deep ones."""
    with_deep = has_extra("deep") and not quick
    return [name for name, learner in LEARNERS.items() if with_deep or not learner.deep]


def select_env_ids(suites: Sequence[str], env_ids: Sequence[str]) -> list[str]:
    """Returns the ids of the suites and then `env_ids`. If both are empty, the standard suite's."""
    if not suites and not env_ids:
        return list(SUITES["standard"])
    selected: list[str] = []
    for suite in suites:
        selected += SUITES[check_choice("suite", suite, SUITES)]
    return [*selected, *env_ids]


def plan_jobs(
    agents: Mapping[str, dict[str, Any]],
    env_ids: Sequence[str],
    model_changes: Mapping[str, Any],
    *,
    steps: int | None = None,
    seeds: int | None = None,
    first_seed: int = 0,
    quick: bool = False,
) -> list[Job]:
    """Returns a job for each agent, seed and scenario, in that order.

    Args:
        agents: The agents' names, each with those of its settings that differ from the defaults.
        env_ids: The ids of the scenarios.
        model_changes: Keywords of `Model` to replace in every scenario.
        steps: The budget of each run. By default, `HEADLINE_STEPS` for every agent.
        seeds: How many seeds to run. By default, each agent's own number.
        first_seed: The seeds count up from this one.
        quick: Lowers the defaults of `steps` and `seeds`, for a smoke test.
    """
    models = {
        scenario_name(env_id, model_changes): scenarios.model(env_id, **model_changes)
        for env_id in env_ids
    }
    first_seed = check_int("first_seed", first_seed, 0, MAX_SEED - _MAX_SEEDS)
    budget = check_budget(steps, _QUICK_STEPS if quick else HEADLINE_STEPS)
    jobs = []
    for agent, changed in agents.items():
        settings = identifying_settings(agent, changed)
        pickled_agent = _pickle_custom_agent(agent) if is_custom(agent) else None
        for seed in range(first_seed, first_seed + _count_seeds(agent, seeds, quick=quick)):
            for scenario, model in models.items():
                job = Job(
                    agent=agent,
                    settings=settings,
                    changed=changed,
                    scenario=scenario,
                    model=model,
                    steps=budget,
                    seed=seed,
                    pickled_agent=pickled_agent,
                )
                jobs.append(job)
    return jobs


def _count_seeds(agent: str, requested: int | None, *, quick: bool) -> int:
    """Returns the requested number of seeds, or else the agent's default."""
    if requested is not None:
        return check_int("seeds", requested, 1, _MAX_SEEDS)
    if quick:
        return _QUICK_SEEDS
    return _CUSTOM_AGENT_SEEDS if is_custom(agent) else LEARNERS[agent].seeds


def _pickle_custom_agent(agent: str) -> bytes:
    """Returns a user's function pickled with its modules' code, so that workers need no files."""
    modules = [sys.modules[name] for name in custom.own_files(agent) if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(user_code.load_function(agent))
    except Exception as error:
        raise ValueError(
            f"cannot send {agent} to the workers ({error}): create such objects in the function"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
