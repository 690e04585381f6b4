"""One run of the benchmark: what identifies it, and what it produces."""

import contextlib
import functools
import hashlib
import json
import platform
import re
import sys
import threading
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium as gym

from aoci_gym import scenarios
from aoci_gym._util.checks import check_int, has_extra
from aoci_gym._version import __version__
from aoci_gym.agents import custom, learner_settings, train
from aoci_gym.agents.registry import LEARNERS
from aoci_gym.agents.training import (
    MAX_SEED,
    MAX_STEPS,
    chosen_settings,
    default_steps,
    is_custom,
)
from aoci_gym.bench.suites import env_id_of, suite_of
from aoci_gym.model import Model
from aoci_gym.policies.policy import to_document

_CUSTOM_SEEDS = 5
_MAX_SEEDS = 10_000
_QUICK_SEEDS, _QUICK_DIVISOR = 2, 10
_LIBRARIES = ("gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")
# No result depends on these. Any other code is part of a run's identity, wherever it moves.
_FOLDERS_WITHOUT_EFFECT = {"bench", "cli", "network", "paper", "plots", "sweeps", "traces"}
# SB3 and most agents seed global generators, so the threads of a Dask worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    agent: str
    settings: dict[str, Any]
    scenario: str
    model: Model
    steps: int
    seed: int
    code: bytes | None = field(default=None, repr=False)  # a user's function, for far workers
    changed: dict[str, Any] = field(default_factory=dict)  # the settings that are not defaults

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the result, as JSON holds it."""
        keys: dict[str, Any] = {
            "agent": self.agent,
            "settings": self.settings,
            "scenario": self.scenario,
        }
        keys |= {"model": self.model.keywords(), "steps": self.steps, "seed": self.seed}
        return json.loads(json.dumps(keys))

    @property
    def file(self) -> Path:
        """Other settings give another name, so they neither reuse nor overwrite a result."""
        agent, scenario = (
            re.sub(r"[^\w-]+", "-", part)[:60] for part in (self.agent, self.scenario)
        )
        return Path(agent, f"{scenario}-seed{self.seed}-{digest(self.identity)}.json")

    def __str__(self) -> str:
        label = learner_settings.label(self.agent, self.changed)
        return f"{label} on {self.scenario}, seed {self.seed}"


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:10]


def usual_agents(quick: bool) -> list[str]:
    with_deep = has_extra("deep") and not quick
    return [name for name, each in LEARNERS.items() if with_deep or not each.deep]


def plan(
    agents: dict[str, dict[str, Any]],
    env_ids: list[str],
    overrides: dict[str, Any],
    *,
    steps: int | None = None,
    seeds: int | None = None,
    first_seed: int = 0,
    quick: bool = False,
) -> list[Job]:
    """Agents, each with its changed settings, × scenarios × seeds.

    What is None takes the benchmark's own value.
    """
    models = {_label(env_id, overrides): scenarios.model(env_id, **overrides) for env_id in env_ids}
    first_seed = check_int("first_seed", first_seed, 0, MAX_SEED - _MAX_SEEDS)
    jobs = []
    for agent, changed in agents.items():
        settings, code = _settings(agent, changed), _code(agent)
        usual_seeds = _CUSTOM_SEEDS if is_custom(agent) else LEARNERS[agent].seeds
        usual_seeds = _QUICK_SEEDS if quick else usual_seeds
        budgets = {scenario: _budget(agent, scenario, steps, quick) for scenario in models}
        count = check_int("seeds", usual_seeds if seeds is None else seeds, 1, _MAX_SEEDS)
        jobs += [
            Job(agent, settings, scenario, model, budgets[scenario], seed, code, changed)
            for seed in range(first_seed, first_seed + count)
            for scenario, model in models.items()
        ]
    return jobs


def execute(job: Job) -> dict[str, Any] | str:
    """The run's record, or why it failed. This is what a worker runs."""
    try:
        # Standard output belongs to the command's own result, whatever an agent prints.
        with _ONE_AT_A_TIME, contextlib.redirect_stdout(sys.stderr):
            if job.code is None and job.settings != _settings(job.agent, job.changed):
                return "the worker has another version of aoci-gym: install the same one everywhere"
            agent = job.agent if job.code is None else cloudpickle.loads(job.code)
            # A Box twin shows a user's agent its features.
            env_id = env_id_of(job.scenario)
            twin = scenarios.is_twin(env_id)
            subject = gym.make(env_id, **job.model.keywords()) if twin else job.model
            run = train(agent, subject, job.steps, job.seed, settings=job.changed)
    except (Exception, SystemExit) as error:
        return custom.describe_failure(error)
    return job.identity | {
        "changed": job.changed,
        "versions": _versions(),
        "evaluation": asdict(run.evaluation),
        "curve": run.curve,
        "regret": run.regret,
        "optimal_share": run.optimal_share,
        "discount_gap": run.discount_gap,
        "steps_taken": run.steps,
        "seconds": run.seconds,
        "policy": to_document(run.policy),
    }


def _budget(agent: str, scenario: str, steps: int | None, quick: bool) -> int:
    usual = default_steps(agent, hard=suite_of(env_id_of(scenario)) == "hard")
    usual //= _QUICK_DIVISOR if quick else 1
    return check_int("steps", usual if steps is None else steps, 1, MAX_STEPS)


def _label(env_id: str, overrides: dict[str, Any]) -> str:
    words = [env_id.removeprefix("aoci_gym:")]
    for key, value in sorted(overrides.items()):
        words.append(f"{key}={_shown(value)}")
    return " ".join(words)


def _shown(value: Any) -> str:
    """One word: the value as it was typed, or a digest of a long one."""
    if not isinstance(value, list):
        return str(value).removesuffix(".0")
    if isinstance(value[0], list):
        return f"matrix-{digest(value)}"
    return ",".join(map(_shown, value)) if len(value) <= 4 else f"list-{digest(value)}"


def _settings(agent: str, changed: dict[str, Any]) -> dict[str, Any]:
    if not is_custom(agent):
        return {**chosen_settings(agent, changed), "aoci_gym": _our_code()}
    files = custom.own_files(agent)
    contents = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files.values()]
    # Constants can come from a file or the environment, and so change while the code does not.
    constants = {
        f"{name}.{key}": value
        for name in files
        for key, value in vars(sys.modules.get(name, object)).items()
        if not key.startswith("__") and _is_json(value)
    }
    return {"code": digest([contents, constants]), "aoci_gym": _our_code()}


@functools.cache
def _our_code() -> str:
    """The version, with a digest of all that simulates, learns and scores."""
    package = Path(scenarios.__file__).parent
    files = [
        file
        for file in package.rglob("*.py")
        if file.relative_to(package).parts[0] not in _FOLDERS_WITHOUT_EFFECT
    ]
    return f"{__version__}+{digest(sorted(file.read_text(encoding='utf-8') for file in files))}"


def _is_json(value: Any) -> bool:
    try:
        return bool(digest(value))
    except (TypeError, ValueError):
        return False


def _code(agent: str) -> bytes | None:
    if not is_custom(agent):
        return None
    modules = [sys.modules[name] for name in custom.own_files(agent) if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(custom.load(agent))
    except Exception as error:
        raise ValueError(
            f"cannot send {agent} to the workers ({error}): create such objects in the function"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "aoci-gym": __version__}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
