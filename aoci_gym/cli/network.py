"""`aoci network`."""

from pathlib import Path

from aoci_gym._util.checks import check_int
from aoci_gym.cli.flags import JsonFlag, KeywordFlags, RepeatedFlag, check_output, parse_numbers
from aoci_gym.cli.output import print_notice, print_result
from aoci_gym.cli.progress import progress_bar
from aoci_gym.network.model import MAX_SENSORS, Network
from aoci_gym.network.variants import make_variant

_NO_FLAGS = KeywordFlags()


def network(
    file: Path | None = None,
    /,
    *,
    sensors: int | None = None,
    channels: int | None = None,
    priorities: str | None = None,
    env: RepeatedFlag = None,
    scheduler: RepeatedFlag = None,
    agent: RepeatedFlag = None,
    steps: int = 100_000,
    train_steps: int | None = None,
    seed: int = 0,
    seeds: int = 1,
    out: Path = Path("results"),
    flags: KeywordFlags = _NO_FLAGS,
    as_json: JsonFlag = False,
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
    seeds
        How many times each learner is trained, with seeds that count up from --seed.
    out
        The folder for network.csv, .png and .pdf, and for what the learners learned.
    """
    from aoci_gym.network import report
    from aoci_gym.network.comparison import compare_schedulers, plan_comparison
    from aoci_gym.plots import style

    if train_steps is not None and not agent:
        raise ValueError("--train-steps is for learners: name one with --agent")
    if seeds != 1 and not agent:
        raise ValueError("--seeds is for learners: name one with --agent")
    base = _base_network(file, env)
    n_sensors = len(base.sensors)
    if sensors is not None:
        n_sensors = check_int("--sensors", sensors, 1, MAX_SENSORS)
    variant = make_variant(
        base,
        n_sensors,
        channels=channels,
        priorities=_parse_priorities(priorities, len(base.sensors), n_sensors),
        model_changes=flags.given_keywords(),
    )
    plan = plan_comparison(
        variant,
        scheduler or [],
        agent or [],
        steps=steps,
        train_steps=train_steps,
        seed=seed,
        seeds=seeds,
    )
    for suffix in ("csv", "png", "pdf"):
        check_output(out / f"network.{suffix}", file, *flags.files())

    comparison = compare_schedulers(plan, out, progress_bar)

    for name, reason in comparison.skipped.items():
        print_notice("note", f"{name} is left out. {reason}")
    figure = report.to_figure(comparison)
    files = style.write_figure_and_csv(out, "network", figure, report.to_rows(comparison))
    files += [trained.file for trained in comparison.runs.values()]
    data = report.to_data(comparison) | {"steps": steps, "seed": seed}
    data |= {"figure": out / "network.png", "files": files}
    print_result(as_json, data, report.to_table(comparison), *files)


def _base_network(file: Path | None, env_ids: list[str] | None) -> Network:
    """Returns the network that the other flags alter: the file's, that of --env, or the default."""
    from aoci_gym.network.files import read_network

    if file and env_ids:
        raise ValueError(f"{file} and --env both say what the sensors are: give one of them")
    if file:
        return read_network(file)
    return Network(env_ids) if env_ids else Network()


def _parse_priorities(text: str | None, n_kinds: int, n_sensors: int) -> list[float] | None:
    """Returns the numbers of --priorities, which are one for each kind or for each sensor."""
    if text is None:
        return None
    priorities = parse_numbers("--priorities", text)
    if len(priorities) not in (n_kinds, n_sensors):
        raise ValueError(
            f"--priorities has {len(priorities):,} entries: give one for each of the "
            f"{n_sensors:,} sensors"
        )
    return priorities
