"""Turns the choice of agents, scenarios and seeds into a list of jobs."""

import sys
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import cloudpickle

from aoci_gym._util import user_code
from aoci_gym._util.checks import check_choice, check_int, has_extra
from aoci_gym.agents import custom
from aoci_gym.agents.registry import LEARNERS
from aoci_gym.agents.trainees import is_custom
from aoci_gym.agents.training import MAX_SEED, check_budget
from aoci_gym.bench.jobs import Job, identifying_settings
from aoci_gym.bench.suites import HEADLINE_STEPS, SUITE_NAMES, SUITES, scenario_of_run
from aoci_gym.scenarios import SAMPLED

_CUSTOM_AGENT_SEEDS = 5
_SAMPLED_SEEDS = 40
_MAX_SEEDS = 10_000
_QUICK_SEEDS = 2
_QUICK_STEPS = 20_000


def default_agents(*, quick: bool) -> list[str]:
    """Returns the names of the installed learners. A quick benchmark leaves out the deep ones."""
    with_deep = has_extra("deep") and not quick
    return [name for name, learner in LEARNERS.items() if with_deep or not learner.deep]


def select_env_ids(suites: Sequence[str], env_ids: Sequence[str]) -> list[str]:
    """Returns the ids of the suites and then `env_ids`. If both are empty, the standard suite's.

    The sampled suite has no ids, and stands in the list by its name.
    """
    if not suites and not env_ids:
        return list(SUITES["standard"])
    selected: list[str] = []
    for suite in suites:
        selected += SUITES.get(check_choice("suite", suite, SUITE_NAMES), [SAMPLED])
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
    box: bool = False,
) -> list[Job]:
    """Returns a job for each agent, seed and scenario, in that order.

    Args:
        agents: The agents' names, each with those of its settings that differ from the defaults.
        env_ids: The ids of the scenarios, as `select_env_ids` gives them.
        model_changes: Keywords of `Model` to replace in every scenario.
        steps: The budget of each run. By default, `HEADLINE_STEPS` for every agent.
        seeds: How many seeds to run. By default, each agent's own number, or 40 sampled models.
        first_seed: The seeds count up from this one.
        quick: Lowers the defaults of `steps` and `seeds`, for a smoke test.
        box: Whether users' own agents observe the Box features, whatever the id.
    """
    if box and not any(map(is_custom, agents)):
        raise ValueError("--box is for your own agent: name one with --agent module:function")
    first_seed = check_int("first_seed", first_seed, 0, MAX_SEED - _MAX_SEEDS)
    budget = check_budget(steps, _QUICK_STEPS if quick else HEADLINE_STEPS)
    jobs = []
    for agent, changed in agents.items():
        settings = identifying_settings(agent, changed, box=box)
        pickled_agent = _pickle_custom_agent(agent) if is_custom(agent) else None
        counts = {env_id: _count_seeds(agent, env_id, seeds, quick=quick) for env_id in env_ids}
        runs = [(first_seed + n, env_id) for env_id, count in counts.items() for n in range(count)]
        for seed, env_id in sorted(runs, key=itemgetter(0)):
            scenario, model = scenario_of_run(env_id, seed, model_changes)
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
    return list({job.file: job for job in jobs}.values())  # an id may be spelled in two ways


def _count_seeds(agent: str, env_id: str, requested: int | None, *, quick: bool) -> int:
    """Returns the requested number of seeds, or else the default."""
    if requested is not None:
        return check_int("seeds", requested, 1, _MAX_SEEDS)
    if quick:
        return _QUICK_SEEDS
    if env_id == SAMPLED:
        return _SAMPLED_SEEDS  # so that all agents meet the same models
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
