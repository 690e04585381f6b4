"""`aoci paper`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from aoci_gym._util.files import make_folder
from aoci_gym.cli.flags import DEFAULT_MODEL, JsonFlag, ModelFlags
from aoci_gym.cli.output import print_result
from aoci_gym.cli.progress import progress_bar


def paper(
    *,
    out: Annotated[Path, Parameter(show_default=False)] = Path("results/paper"),
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Remake the paper's figures and check its claims.

    With any model flag, it draws that model's policy and checks the claims on it instead.

    Parameters
    ----------
    out
        The folder for the figures, their numbers and the claims. By default, results/paper.
    """
    from aoci_gym.paper import report
    from aoci_gym.paper.claims import verdict_table

    model = None if flags == DEFAULT_MODEL else flags.model()
    make_folder(out)
    with progress_bar("Checking the paper", report.N_STAGES) as set_progress:
        if model is None:
            result = report.remake_paper(out, set_progress)
        else:
            result = report.analyse_model(out, model)
    data = {"claims": [claim._asdict() for claim in result.claims], "files": result.files}
    print_result(as_json, data, verdict_table(result.claims), out)
