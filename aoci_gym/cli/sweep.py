"""`aoci sweep`."""

import math
from pathlib import Path

from aoci_gym._util.files import make_folder
from aoci_gym.cli.flags import DEFAULT_MODEL, JsonFlag, ModelFlags, RepeatedFlag, parse_numbers
from aoci_gym.cli.output import print_result
from aoci_gym.cli.progress import progress_bar

_MAX_VALUES = 10_000
_MAX_SIMULATED_VALUES = 20


def sweep(
    parameter: str,
    values: str,
    /,
    *,
    policy: RepeatedFlag = None,
    steps: int = 100_000,
    seed: int = 0,
    out: Path = Path("results"),
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Score policies over a range of one parameter, and plot the optimal thresholds.

    Parameters
    ----------
    parameter
        p_success, update_cost, weight, max_aoci, max_aoi, battery, p_harvest, the source's M,
        p_forward or p_stay, the channel's p_fade or p_recover, or the penalty's k or d.
    values
        A list such as 2,4,8, or start:stop:step such as 0.1:1:0.1, with the stop included.
    policy
        A policy, as in aoci evaluate. Repeat it for several. By default, optimal and 3 baselines.
    steps
        The length of the simulation behind each marker. 0 leaves them out.
    seed
        Seeds the simulations.
    out
        The folder for the scores and the thresholds, each as CSV, PNG and PDF.
    """
    from aoci_gym.plots.style import write_figure_and_csv
    from aoci_gym.sweeps.figures import sweep_figure
    from aoci_gym.sweeps.sweep import DEFAULT_POLICIES, ParameterSweep
    from aoci_gym.sweeps.thresholds import optimal_thresholds, optimal_thresholds_figure

    grid = _parse_values(values)
    plan = ParameterSweep(
        parameter=parameter.replace("-", "_"),
        values=grid,
        fixed=flags.keywords(),
        policies=list(dict.fromkeys(policy or DEFAULT_POLICIES)),  # without repeats
        features=flags.shows_features(),
        steps=steps,
        simulate_every=math.ceil(len(grid) / _MAX_SIMULATED_VALUES),
        seed=seed,
    )
    make_folder(out)
    with progress_bar("Sweeping", len(grid)) as set_progress:
        rows = plan.run(set_progress)
        thresholds = optimal_thresholds(plan)
    name = f"sweep-{plan.parameter}"
    files = write_figure_and_csv(out, name, sweep_figure(plan, rows), rows)
    figure = optimal_thresholds_figure(plan, thresholds)
    files += write_figure_and_csv(out, f"{name}-thresholds", figure, thresholds)
    data = {"parameter": plan.parameter, "rows": rows, "thresholds": thresholds, "files": files}
    print_result(as_json, data, plan.cost_table(rows), *files)


def _parse_values(text: str) -> list[float]:
    """Returns the numbers of a list "2,4,8" or of a range "start:stop:step", in rising order."""
    if ":" not in text:
        return sorted(set(parse_numbers("the values", text)))
    start, stop, *rest = parse_numbers("the range", text, separator=":")
    step = rest[0] if rest else 1.0
    is_valid = len(rest) <= 1 and step > 0 and 0 <= (stop - start) / step < _MAX_VALUES
    if not is_valid:
        raise ValueError(
            f"the range {text!r} must be start:stop:step, rising, of at most {_MAX_VALUES:,} values"
        )
    # Rounding errors must neither lose the stop nor show in the values.
    count = math.floor((stop - start) / step + 1e-9) + 1
    return [float(f"{start + index * step:.12g}") for index in range(count)]
