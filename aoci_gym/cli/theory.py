"""`aoci sweep` and `aoci paper`."""

import math
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from aoci_gym._util.files import make_folder, write_atomically
from aoci_gym._util.text import Table, to_csv, to_markdown
from aoci_gym.cli.flags import DEFAULT_MODEL, Json, ModelFlags, Names, numbers
from aoci_gym.cli.output import emit, progress

_MAX_VALUES = 10_000


def sweep(
    parameter: str,
    values: str,
    /,
    *,
    policy: Names = None,
    steps: int = 100_000,
    seed: int = 0,
    out: Path = Path("results"),
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: Json = False,
) -> None:
    """Score policies over a range of one parameter, to a CSV and a plot.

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
        The folder for the CSV, the PNG and the PDF.
    """
    from aoci_gym.plots.style import write_exhibit
    from aoci_gym.sweeps.figures import sweep_figure
    from aoci_gym.sweeps.sweep import POLICIES, Sweep, curve

    grid, names = _values(values), tuple(dict.fromkeys(policy or POLICIES))
    every = math.ceil(len(grid) / 20)
    plan = Sweep(parameter.replace("-", "_"), grid, flags.keywords(), names, steps, every, seed)
    make_folder(out)
    with progress("Sweeping", len(grid)) as advance:
        rows = plan.run(advance)
    files = write_exhibit(out, f"sweep-{plan.parameter}", sweep_figure(plan, rows), rows)
    costs = zip(grid, *(curve(rows, name, "average_cost") for name in names), strict=True)
    cells = [[f"{value:g}", *(f"{cost:.4f}" for cost in rest)] for value, *rest in costs]
    table = Table("Exact long-run cost", [plan.parameter, *names], cells)
    emit(as_json, {"parameter": plan.parameter, "rows": rows, "files": files}, table, *files)


def paper(
    *,
    out: Annotated[Path, Parameter(show_default=False)] = Path("results/paper"),
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: Json = False,
) -> None:
    """Remake the paper's figures and check its claims.

    With any model flag, it draws that model's policy and checks the claims on it instead.

    Parameters
    ----------
    out
        The folder for the figures, their numbers and the claims. By default, results/paper.
    """
    from aoci_gym.paper import claims, exhibits

    model = None if flags == DEFAULT_MODEL else flags.model()
    make_folder(out)
    with progress("Checking the paper", exhibits.PAPER_STAGES) as advance:
        files, found = exhibits.of_model(out, model) if model else exhibits.of_paper(out, advance)
    rows = [claim._asdict() for claim in found]
    files += [out / "claims.md", out / "claims.csv"]
    write_atomically(files[-2], to_markdown(claims.table(found)))
    write_atomically(files[-1], to_csv(rows))
    cells = [claim[:3] for claim in found]
    notes = ["claims.md has the evidence for each."]
    table = Table("The paper's claims", ["claim", "statement", "verdict"], cells, notes, 3)
    emit(as_json, {"claims": rows, "files": files}, table, out)


def _values(text: str) -> list[float]:
    if ":" not in text:
        return sorted(set(numbers("the values", text)))
    bounds = numbers("the range", text, ":")
    start, stop, step = [*bounds, 1.0, 1.0][:3]
    if len(bounds) > 3 or not step > 0 or not 0 <= (stop - start) / step < _MAX_VALUES:
        raise ValueError(
            f"the range {text!r} must be start:stop:step, rising, of at most {_MAX_VALUES:,} values"
        )
    count = math.floor((stop - start) / step + 1e-9) + 1
    return [float(f"{start + index * step:.12g}") for index in range(count)]
