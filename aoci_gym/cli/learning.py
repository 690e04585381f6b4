"""`aoci train` and `aoci compare`."""

import contextlib
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from aoci_gym._util import checks, files, user_code
from aoci_gym._util.text import pluralize
from aoci_gym.cli import settings
from aoci_gym.cli.flags import (
    DEFAULT_MODEL,
    JsonFlag,
    ModelFlags,
    RepeatedFlag,
    check_output,
    unused_path,
)
from aoci_gym.cli.output import error_console, print_notice, print_result
from aoci_gym.cli.progress import progress_bar

if TYPE_CHECKING:
    from aoci_gym.agents import Run


def train(
    agent: str,
    /,
    *,
    steps: int | None = None,
    seed: int = 0,
    changes: settings.Changes = None,
    out: Path | None = None,
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Train a learner, score it, save its policy, and list its costliest mistakes.

    Parameters
    ----------
    agent
        q-learning, q-learning-textbook, differential-q, rvi-q, model-based, dqn, rvi-dqn, ppo,
        dqn-default or module:function.
    steps
        By default, that learner's own budget.
    seed
        One seed gives one result.
    out
        The policy file. By default, a new one in results/.
    """
    from aoci_gym.agents.training import describe_training
    from aoci_gym.oracle.diagnosis import diagnose
    from aoci_gym.reporting.mistakes import report_mistakes
    from aoci_gym.reporting.score_table import score_table

    model = flags.model()
    budget = _budget(agent, steps)
    changed = settings.by_agent(changes, [agent])[agent]
    if out is None:
        file_name = re.sub(r"[^\w-]", "-", agent) + ".json"
        out = unused_path(Path("results", file_name))
    check_output(out, *flags.files())

    run = _train(agent, flags, budget, seed, changed)
    run.policy.metadata |= {
        "agent": agent,
        "seed": seed,
        "model": model.keywords(),
        "settings": dict(run.settings),
    }
    run.policy.save(out)

    mistakes = report_mistakes(diagnose(model, run.policy))
    data = {
        "model": model.keywords(),
        "agent": agent,
        "seed": seed,
        **_run_data(run),
        "mistakes": mistakes.rows,
        "file": out,
    }
    table = score_table(model, {run.label: run.evaluation})
    print_result(as_json, data, table, describe_training(run), out, "", *mistakes.lines)


def compare(
    *,
    agent: RepeatedFlag = None,
    steps: int | None = None,
    seed: int = 0,
    changes: settings.Changes = None,
    out: Path = Path("results"),
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Train learners, and show how far each is from optimal.

    Parameters
    ----------
    agent
        A learner, as in aoci train. Repeat it for several. By default, q-learning and dqn.
    steps
        By default, each learner's own budget.
    seed
        One seed gives one result.
    out
        The folder for compare.png.
    """
    from aoci_gym.agents import comparison
    from aoci_gym.oracle.scorer import table_scores
    from aoci_gym.plots import learning, style
    from aoci_gym.reporting.score_table import score_table

    model = flags.model()
    has_deep_extra = checks.has_extra("deep")
    default_agents = ["q-learning", "dqn"] if has_deep_extra else ["q-learning"]
    budgets = {name: _budget(name, steps) for name in agent or default_agents}
    changed = settings.by_agent(changes, budgets)
    figure = out / "compare.png"
    files.check_writable(figure)

    runs = [_train(name, flags, budget, seed, changed[name]) for name, budget in budgets.items()]
    result = comparison.compare(model, {run.label: run for run in runs})
    style.save_figure(learning.comparison_figure(result), figure)

    scores = {name: table_scores(score) for name, score in result.scores.items()}
    scores |= {name: _run_data(run) for name, run in result.runs.items()}
    data = {"model": model.keywords(), "seed": seed, "policies": scores, "figure": figure}
    steps_taken = {name: run.steps for name, run in result.runs.items()}
    print_result(as_json, data, score_table(model, result.scores, steps=steps_taken), figure)
    if not agent and not has_deep_extra:
        print_notice("note", f"to add DQN, {checks.how_to_install('deep')}")


def _budget(agent: str, steps: int | None) -> int:
    """Returns the steps to train for. Raises if there is no such agent, before any training."""
    from aoci_gym.agents import trainees

    with contextlib.redirect_stdout(sys.stderr):  # a user's module may print as it loads
        default = trainees.trainee_for(agent).default_steps
    return default if steps is None else checks.check_int("steps", steps)


def _train(agent: str, flags: ModelFlags, steps: int, seed: int, changed: dict[str, Any]) -> "Run":
    """Returns the run, trained under a progress bar. What the agent prints goes to stderr."""
    from aoci_gym.agents import trainees, training

    env = gym.make(flags.env, **flags.keywords())  # a Box id shows a user's agent its features
    task = f"{agent} for {pluralize(steps, 'step')}"
    if not error_console().is_terminal:  # so there is no bar
        print_notice("note", f"training {task}")
    with contextlib.redirect_stdout(sys.stderr), progress_bar(f"Training {task}", steps) as advance:
        try:
            return training.train(agent, env, steps, seed, settings=changed, progress=advance)
        except (Exception, SystemExit) as error:
            if not trainees.is_custom(agent):
                raise
            raise RuntimeError(f"{agent} failed: {user_code.describe_failure(error)}") from error


def _run_data(run: "Run") -> dict[str, Any]:
    """Returns a run's scores, measures and settings, for the JSON output."""
    from aoci_gym.oracle.scorer import table_scores

    return {
        **table_scores(run.evaluation),
        "steps": run.steps,
        "seconds": run.seconds,
        "regret": run.regret,
        "optimal_share": run.optimal_share,
        "discount_gap": run.discount_gap,
        "trapped_before_guard": run.trapped_before_guard,
        "curve": run.curve,
        "settings": dict(run.settings),
    }
