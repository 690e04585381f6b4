"""What was read and what is recommended, in the log's own terms."""

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.traces.trace import Trace

_UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60))


def duration(slots: int, slot_seconds: float | None) -> str:
    """Such as "1 hour 30 minutes", or "6 slots" where a slot has no known length."""
    if slot_seconds is None:
        return _count(slots, "slot")
    seconds, parts = round(slots * slot_seconds, 9), []
    for unit, size in _UNITS:
        number, seconds = divmod(seconds, size)
        parts += [_count(number, unit)] * bool(number)
    return " ".join(parts + [_count(seconds, "second")] * bool(seconds or not parts))


def summary_lines(trace: Trace) -> list[str]:
    """Enough for a misread to be seen at a glance."""
    what = f"{len(trace):,} {'steps' if trace.diff else 'readings'}"
    what += f" of {short_repr(trace.column)}" if trace.column else ""
    if trace.readings is not None:
        what += f", from {trace.readings.min():.7g} to {trace.readings.max():.7g}"
    if trace.slot_seconds:
        what += f", {duration(1, trace.slot_seconds)} apart"
    when = f"from {trace.span[0]} to {trace.span[1]}" if trace.span else "one slot a row"
    share = trace.dropped_share
    dropped = "None" if share == 0 else "Under 0.1%" if share < 0.001 else f"{share:.1%}"
    if trace.edges is None:
        levels = f"labelled {', '.join(map(short_repr, trace.labels or ()))}"
    else:
        levels = f"with edges at {', '.join(edge_names(trace.edges))}"
    shares = np.bincount(trace.levels, minlength=trace.n_levels) / len(trace)
    return [
        f"Read: {what}.",
        f"Time: {when}. {dropped} of it was dropped as gaps or missing readings.",
        f"Levels: {trace.n_levels}, {levels}.",
        f"Slots in each: {', '.join(f'{each:.0%}' for each in shares)}.",
    ]


def edge_names(edges: tuple[float, ...]) -> list[str]:
    """Rounded to about a hundredth of the narrowest level."""
    narrowest = np.diff(edges).min() if len(edges) > 1 else abs(edges[0]) / 100 or 1
    places = 2 - int(np.floor(np.log10(narrowest)))
    return [f"{round(edge, places):.12g}" for edge in edges]


def _count(number: float, unit: str) -> str:
    return f"{number:,g} {unit}{'' if number == 1 else 's'}"


def table_rule(table: np.ndarray, slot_seconds: float | None) -> str:
    """A table `[aoci, aoi, ...]` in words: whole where it is simple, and otherwise its start."""
    sends = table.reshape(*table.shape[:2], -1)[1:, 1:] > 0
    aocis, aois = np.mgrid[1 : table.shape[0], 1 : table.shape[1]]
    possible = aois <= np.where(aocis == len(sends), np.inf, aocis)
    if sends[possible].all():
        return "send in every slot"
    if not sends[possible].any():
        return "never send"
    for ages, rule in (
        (aois, "send once {} passed since the last delivery"),
        (aocis, "send in every slot once {} passed since a delivery last changed the level"),
    ):
        least = int(ages[possible & sends.any(axis=2)].min())
        if (sends[possible] == (ages[possible] >= least)[:, None]).all():
            return rule.format(_have(least, slot_seconds))
    # After a change both ages rise together, each as far as its cap.
    climb = np.arange(max(sends.shape[:2]))
    path = sends[climb.clip(max=len(sends) - 1), climb.clip(max=sends.shape[1] - 1)]
    rule = "look up the AoCI" + (
        ", the AoI and the last delivered level" if table.ndim > 2 else " and the AoI"
    )
    if not path.any(axis=0).all():
        return f"{rule} in the saved table"
    waits = path.argmax(axis=0) + 1
    wait = " to ".join(duration(each, slot_seconds) for each in sorted({waits.min(), waits.max()}))
    return f"{rule} in the saved table. After a delivery that changes the level, it waits {wait}"


def on_change_rule(hold_off: int, slot_seconds: float | None) -> str:
    rule = "read in every slot, and send if the level is not the one last delivered"
    return rule + f" and {_have(hold_off, slot_seconds)} passed since that delivery" * (
        hold_off > 1
    )


def _have(slots: int, slot_seconds: float | None) -> str:
    span = duration(slots, slot_seconds)
    return f"{span} {'has' if span.startswith('1 ') and span.count(' ') == 1 else 'have'}"
