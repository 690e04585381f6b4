"""One run of the benchmark: what identifies it, and how a worker executes it."""

import contextlib
import json
import platform
import re
import sys
import threading
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium as gym

from aoci_gym import scenarios
from aoci_gym._util import user_code
from aoci_gym._version import __version__
from aoci_gym.agents import Run, learner_settings, train
from aoci_gym.agents.trainees import is_custom, trainee_for
from aoci_gym.bench.digests import custom_agent_digest, digest, package_digest
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import env_id_of
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import table_scores
from aoci_gym.policies.policy import to_document

BOX_SETTING = "--box"
RESERVED_SETTINGS = ("aoci_gym", "code", BOX_SETTING)
"""The keys of a job's `settings` that are not the learner's: two digests of code, and a flag."""

_RECORDED_LIBRARIES = ("gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")
_MAX_NAME_LENGTH = 60
# SB3 and most agents seed global generators, so the threads of a Dask worker must take turns.
_TRAINING_LOCK = threading.Lock()


@dataclass(frozen=True)
class Job:
    """One training run that is yet to be executed.

    Attributes:
        agent: A learner's name, or a user's module:function.
        settings: All the learner's settings, and digests of the code: see `identifying_settings`.
        changed: Those of the learner's settings that differ from its defaults.
        scenario: The scenario's name, which includes any model flags.
        model: The scenario's model.
        steps: The training budget.
        seed: The seed of the run.
        pickled_agent: A user's function, for workers that cannot import it. None for our learners.
    """

    agent: str
    settings: dict[str, Any]
    changed: dict[str, Any]
    scenario: str
    model: Model
    steps: int
    seed: int
    pickled_agent: bytes | None = field(default=None, repr=False)

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the result, in the form that it has when read back from JSON."""
        identity = {
            "agent": self.agent,
            "settings": self.settings,
            "scenario": self.scenario,
            "model": self.model.keywords(),
            "steps": self.steps,
            "seed": self.seed,
        }
        return json.loads(json.dumps(identity))

    @property
    def file(self) -> Path:
        """The result's path within the results folder. Another identity gives another path."""
        name = f"{_safe_name(self.scenario)}-seed{self.seed}-{digest(self.identity)}.json"
        return Path(_safe_name(self.agent), name)

    def __str__(self) -> str:
        label = learner_settings.label(self.agent, self.changed)
        return f"{label} on {self.scenario}, seed {self.seed}"


@dataclass(frozen=True)
class JobFailure:
    """What a job gives in place of a record when it could not be run."""

    reason: str


def identifying_settings(agent: str, changed: dict[str, Any], *, box: bool) -> dict[str, Any]:
    """Returns an agent's settings with the changes applied, and digests of the code that runs."""
    for key in RESERVED_SETTINGS:
        if key in changed:
            raise ValueError(f"result files reserve the setting {key!r}: rename it in {agent}")
    settings = dict(trainee_for(agent).settings_with(changed))
    if is_custom(agent):
        settings["code"] = custom_agent_digest(agent)
        if box:
            settings[BOX_SETTING] = True
    return settings | {"aoci_gym": package_digest()}


def execute(job: Job) -> Record | JobFailure:
    """Runs a job in this process, and returns its record. An agent's error is not raised."""
    try:
        # Standard output belongs to the command's own result, whatever an agent prints.
        with _TRAINING_LOCK, contextlib.redirect_stdout(sys.stderr):
            if job.settings["aoci_gym"] != package_digest():
                return JobFailure(
                    "the worker has another version of aoci-gym: install the same one everywhere"
                )
            run = _train(job)
    except (Exception, SystemExit) as error:
        return JobFailure(user_code.describe_failure(error))
    return job.identity | {
        "changed": job.changed,
        "versions": _library_versions(),
        "evaluation": table_scores(run.evaluation),
        "curve": run.curve,
        "regret": run.regret,
        "optimal_share": run.optimal_share,
        "discount_gap": run.discount_gap,
        "trapped_before_guard": run.trapped_before_guard,
        "steps_taken": run.steps,
        "seconds": run.seconds,
        "policy": to_document(run.policy),
    }


def _train(job: Job) -> Run:
    agent = job.agent if job.pickled_agent is None else cloudpickle.loads(job.pickled_agent)
    # A user's agent must see the features of a Box id, and only the environment carries that.
    is_box = scenarios.is_box_id(env_id_of(job.scenario)) or BOX_SETTING in job.settings
    model_or_env = gym.make("AoCIBox-v0", **job.model.keywords()) if is_box else job.model
    return train(agent, model_or_env, job.steps, job.seed, settings=job.changed)


def _safe_name(text: str) -> str:
    """Returns the text as a short part of a file's name."""
    return re.sub(r"[^\w-]+", "-", text)[:_MAX_NAME_LENGTH]


def _library_versions() -> dict[str, str]:
    """Returns the versions of Python, of this package, and of the libraries that are installed."""
    versions = {"python": platform.python_version(), "aoci-gym": __version__}
    for library in _RECORDED_LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
