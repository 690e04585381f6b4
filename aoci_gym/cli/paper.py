"""`aoci paper`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from aoci_gym._util.files import make_folder
from aoci_gym.cli.flags import DEFAULT_MODEL, Json, ModelFlags
from aoci_gym.cli.output import emit, progress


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
    from aoci_gym.paper import exhibits
    from aoci_gym.paper.claims import verdict_table

    model = None if flags == DEFAULT_MODEL else flags.model()
    make_folder(out)
    with progress("Checking the paper", exhibits.N_STAGES) as set_progress:
        if model is None:
            report = exhibits.remake_paper(out, set_progress)
        else:
            report = exhibits.analyse_model(out, model)
    data = {"claims": [claim._asdict() for claim in report.claims], "files": report.files}
    emit(as_json, data, verdict_table(report.claims), out)
