"""`aoci frontier`."""

from pathlib import Path

import aoci_gym
from aoci_gym._util.files import make_folder
from aoci_gym.cli.flags import DEFAULT_MODEL, JsonFlag, ModelFlags, RepeatedFlag
from aoci_gym.cli.output import print_result

_BASELINES = ("optimal", "aoi-optimal", "zero-wait")


def frontier(
    *,
    policy: RepeatedFlag = None,
    out: Path = Path("results"),
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Find the exact trade-off between update rate and mean penalty.

    Parameters
    ----------
    policy
        A policy to place beside the baselines, as in aoci evaluate. Repeat it for several.
    out
        The folder for the CSV of corners, the PNG and the PDF.
    """
    from aoci_gym.oracle.named_policies import policy_by_name
    from aoci_gym.plots.style import write_figure_and_csv
    from aoci_gym.plots.tradeoff import frontier_figure
    from aoci_gym.reporting.frontier import report_frontier

    model = flags.model()
    curve = aoci_gym.frontier(model)  # it may refuse the model, so it comes first
    names = [*_BASELINES, *(policy or ())]
    policies = {name: policy_by_name(name, model, flags.shows_features()) for name in names}
    make_folder(out)
    report = report_frontier(model, curve, policies)
    files = write_figure_and_csv(out, "frontier", frontier_figure(report), report.corner_rows())
    data = report.as_data() | {"files": files}
    print_result(as_json, data, report.trade_off_table(), report.policy_table(), *files)
