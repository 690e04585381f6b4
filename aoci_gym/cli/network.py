"""`aoci network`."""

from itertools import cycle, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aoci_gym._util import checks
from aoci_gym.cli.flags import Json, KeywordFlags, Names, check_output, numbers
from aoci_gym.cli.output import complain, emit, progress
from aoci_gym.network.model import FOUR_KINDS, MAX_SENSORS, Network

if TYPE_CHECKING:
    from aoci_gym.network import Run, Score

_NO_FLAGS = KeywordFlags()


def network(
    file: Path | None = None,
    /,
    *,
    sensors: int | None = None,
    channels: int | None = None,
    priorities: str | None = None,
    env: Names = None,
    scheduler: Names = None,
    agent: Names = None,
    steps: int = 100_000,
    train_steps: int | None = None,
    seed: int = 0,
    out: Path = Path("results"),
    flags: KeywordFlags = _NO_FLAGS,
    as_json: Json = False,
) -> None:
    """Compare schedulers of many sensors on few channels, against a bound that none beats.

    The model's flags alter every sensor.

    Parameters
    ----------
    file
        A network in JSON or TOML. By default, four sensors of different kinds on one channel.
    sensors
        How many there are. The kinds, and their priorities, are repeated in turn.
    channels
        How many may send at once.
    priorities
        The weight of each sensor's penalty, such as 3,1,1,1.
    env
        A scenario, as a kind of sensor. Repeat it for several.
    scheduler
        whittle, lagrange, max-weight, max-aoci, max-aoi, round-robin or random. Repeat it for
        several. By default, all.
    agent
        A learner to train and score too: model-based, ppo or dqn. Repeat it for several.
    steps
        The slots over which each is scored.
    train_steps
        The slots from which each learner learns. By default, its own budget.
    seed
        One seed gives one result.
    out
        The folder for network.png.
    """
    from aoci_gym.network import report, schedulers, scoring
    from aoci_gym.plots import style

    chosen = _build(_kinds(file, env), sensors, channels, priorities, flags)
    names = [
        checks.check_choice("scheduler", each, schedulers.SCHEDULERS) for each in scheduler or ()
    ]
    scoring.check_run(steps, seed)
    budgets = _budgets(chosen, agent or [], train_steps)
    figure = out / "network.png"
    check_output(figure, file, *flags.files())

    scores: dict[str, Score] = {}
    names = list(dict.fromkeys(names or schedulers.SCHEDULERS))
    with progress("Scoring", len(names)) as advance:
        for done, name in enumerate(names, start=1):
            try:
                scores[name] = scoring.score(chosen, name, steps, seed)
            except schedulers.NoIndexError as error:
                if scheduler:
                    raise
                complain("note", f"whittle is left out. {error}")
            advance(done)
    runs = {name: _train(name, chosen, budget, seed) for name, budget in budgets.items()}
    scores |= {name: scoring.score(chosen, run, steps, seed) for name, run in runs.items()}

    result = report.compare(chosen, scores)
    style.save(report.as_figure(result), figure)
    data = report.as_data(result)
    data |= {"steps": steps, "seed": seed, "figure": figure}
    for name, run in runs.items():
        data["schedulers"][name] |= {"train_steps": run.steps, "settings": dict(run.settings)}
    emit(as_json, data, report.as_table(result), figure)


def _kinds(file: Path | None, ids: list[str] | None) -> Network:
    from aoci_gym.network.files import read_network

    if file and ids:
        raise ValueError(f"{file} and --env both say what the sensors are: give one of them")
    return read_network(file) if file else Network(ids or FOUR_KINDS)


def _build(
    kinds: Network,
    count: int | None,
    channels: int | None,
    priorities: str | None,
    flags: KeywordFlags,
) -> Network:
    """The network as the flags alter it."""
    count = (
        len(kinds.sensors)
        if count is None
        else checks.check_int("--sensors", count, 1, MAX_SENSORS)
    )
    weights = kinds.priorities if priorities is None else numbers("--priorities", priorities)
    if len(weights) not in (len(kinds.sensors), count):
        raise ValueError(
            f"--priorities has {len(weights):,} entries: give one for each of the {count:,} sensors"
        )
    given = flags.given()
    sensors = [_altered(sensor.keywords(), given) for sensor in kinds.sensors]
    return Network(
        list(islice(cycle(sensors), count)),
        kinds.channels if channels is None else channels,
        list(islice(cycle(weights), count)),
    )


def _altered(keywords: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    if keywords["max_aoi"] == keywords["max_aoci"]:
        del keywords["max_aoi"]  # so that it follows --max-aoci, as it does for one sensor
    return keywords | given


def _budgets(chosen: Network, names: list[str], steps: int | None) -> dict[str, int]:
    """Also finds a mistake in a learner's name, before any work is done."""
    if not names:
        if steps is not None:
            raise ValueError("--train-steps is for learners: name one with --agent")
        return {}
    from aoci_gym.network.training import prepare

    return {name: prepare(name, chosen, steps, None).steps for name in names}


def _train(name: str, chosen: Network, steps: int, seed: int) -> "Run":
    from aoci_gym.network.training import train

    with progress(f"Training {name}", steps) as advance:
        return train(name, chosen, steps, seed, progress=advance)
