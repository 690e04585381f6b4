"""The cap of the AoCI that suits a log. No policy can reset the AoCI while the level stays put."""

from typing import Any

import numpy as np

from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.model import MAX_CAP, Model
from aoci_gym.traces.trace import Trace

_ROUND_CAPS = (100, 200, 500, 1000, MAX_CAP)
_DEFAULT_MAX_AOI = 100  # a table grows with both caps, and the wait for a delivery is short
_MAX_SHARED_CAP = 500  # if both ages had a higher one, a table of many levels would be too large
_MAX_CAPPED_SHARE = 0.01  # of the slots, without a warning


def with_default_caps(keywords: dict[str, Any], trace: Trace) -> dict[str, Any]:
    """Returns `Model`'s keywords, with caps that suit the trace unless they give the AoCI's."""
    if "max_aoci" in keywords:
        return keywords
    caps = {"max_aoci": _round_cap_above(longest_run(trace)), "max_aoi": _DEFAULT_MAX_AOI}
    return caps | keywords


def cap_warnings(model: Model, trace: Trace, capped_share: float) -> list[str]:
    """Returns a warning that names a better cap, if the AoCI sat at its cap in too many slots."""
    if capped_share <= _MAX_CAPPED_SHARE:
        return []
    finding = (
        f"The AoCI cap of {model.max_aoci} binds in {capped_share:.0%} of the held-out slots, so "
        "long waits for a change are undercounted."
    )
    run = longest_run(trace)
    needed = max(run, model.max_aoci)
    if needed >= MAX_CAP:
        return [
            f"{finding} The level stays the same for up to {run:,} slots, and no cap may "
            f"exceed {MAX_CAP:,}. Use more levels, or a longer {option_name('slot')}."
        ]
    caps = {"max_aoci": _round_cap_above(needed)}
    if caps["max_aoci"] > _MAX_SHARED_CAP:
        caps["max_aoi"] = _DEFAULT_MAX_AOI
    return [f"{finding} Pass {format_options(**caps)}."]


def longest_run(trace: Trace) -> int:
    """Returns the most slots in a row that have one level. A replay runs on across gaps."""
    changes = np.flatnonzero(np.diff(trace.levels)) + 1
    return int(np.diff(changes, prepend=0, append=len(trace)).max())


def _round_cap_above(slots: int) -> int:
    return next((cap for cap in _ROUND_CAPS if cap > slots), MAX_CAP)
