"""A log and its update rules in words, with times and levels in the log's own units."""

import math

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.process.chains import can_occur
from aoci_gym.traces.trace import Trace

SECONDS_IN = {"day": 86_400, "hour": 3600, "minute": 60}


def summary_lines(trace: Trace) -> list[str]:
    """Returns a few lines on what was read, enough for a misreading to be seen at a glance."""
    if trace.edges is None:
        levels = f"labelled {', '.join(short_repr(label) for label in trace.labels or ())}"
    else:
        levels = f"with edges at {', '.join(format_edges(trace.edges))}"
    shares = np.bincount(trace.levels, minlength=trace.n_levels) / len(trace)
    return [
        f"Read: {_describe_readings(trace)}.",
        f"Time: {_describe_time(trace)}.",
        f"Levels: {trace.n_levels}, {levels}.",
        f"Slots in each: {', '.join(f'{share:.0%}' for share in shares)}.",
    ]


def format_edges(edges: tuple[float, ...]) -> list[str]:
    """Returns the edges as text, rounded to about a hundredth of the narrowest level."""
    # A single edge gives no width, so a hundredth of its size stands in for one.
    width = np.diff(edges).min() if len(edges) > 1 else abs(edges[0]) / 100
    decimals = 2 - math.floor(math.log10(width or 1))
    return [f"{round(edge, decimals):.12g}" for edge in edges]


def format_duration(slots: int, slot_seconds: float | None) -> str:
    """Returns text such as "1 hour 30 minutes", or "6 slots" if a slot has no known length."""
    if slot_seconds is None:
        return _count_of(slots, "slot")
    seconds = round(slots * slot_seconds, 9)
    parts = []
    for unit, length in SECONDS_IN.items():
        count, seconds = divmod(seconds, length)
        if count:
            parts.append(_count_of(count, unit))
    if seconds or not parts:
        parts.append(_count_of(seconds, "second"))
    return " ".join(parts)


def describe_table(table: np.ndarray, slot_seconds: float | None) -> str:
    """Returns a table [aoci, aoi, ...] in words: all of it if it is simple, or else its start."""
    sends = table.reshape(*table.shape[:2], -1)[1:, 1:] > 0  # [aoci - 1, aoi - 1, content]
    simple_rule = _describe_simple_rule(sends, slot_seconds)
    if simple_rule is not None:
        return simple_rule
    reads_content = table.ndim > 2
    if reads_content:
        rule = "look up the AoCI, the AoI and the last delivered level in the saved table"
    else:
        rule = "look up the AoCI and the AoI in the saved table"
    waits = _waits_after_change(sends)
    if waits is None:
        return rule
    extremes = sorted({waits.min(), waits.max()})
    wait = " to ".join(format_duration(slots, slot_seconds) for slots in extremes)
    return f"{rule}. After a delivery that changes the level, it waits {wait}"


def describe_on_change(hold_off: int, slot_seconds: float | None) -> str:
    """Returns the on-change rule in words."""
    rule = "read in every slot, and send if the level is not the one last delivered"
    if hold_off == 1:
        return rule
    return f"{rule} and {_time_has_passed(hold_off, slot_seconds)} since that delivery"


def _describe_readings(trace: Trace) -> str:
    """Returns their number and, as far as they are known, their name, range and spacing."""
    text = f"{len(trace):,} {'steps' if trace.diff else 'readings'}"
    if trace.column:
        text += f" of {short_repr(trace.column)}"
    if trace.readings is not None:
        text += f", from {trace.readings.min():.7g} to {trace.readings.max():.7g}"
    if trace.slot_seconds:
        text += f", {format_duration(1, trace.slot_seconds)} apart"
    return text


def _describe_time(trace: Trace) -> str:
    if trace.span is None:
        return "unknown, so each row is one slot and no gap can be seen"
    first, last = trace.span
    dropped = _format_dropped_share(trace.dropped_share)
    return f"from {first} to {last}. {dropped} of it was dropped as gaps or missing readings"


def _format_dropped_share(share: float) -> str:
    if share == 0:
        return "None"
    return "Under 0.1%" if share < 0.001 else f"{share:.1%}"


def _describe_simple_rule(sends: np.ndarray, slot_seconds: float | None) -> str | None:
    """Returns the rule in words if it is constant or a threshold on one age, and otherwise None.

    Only the states that can occur count.
    """
    max_aoci, max_aoi, _ = sends.shape
    aocis, aois = np.mgrid[1 : max_aoci + 1, 1 : max_aoi + 1]
    is_possible = can_occur(aocis, aois, max_aoci)
    actions = sends[is_possible]  # [state, content]
    if actions.all():
        return "send in every slot"
    if not actions.any():
        return "never send"
    for ages, sentence in (
        (aois[is_possible], "send once {} since the last delivery"),
        (aocis[is_possible], "send in every slot once {} since a delivery last changed the level"),
    ):
        threshold = int(ages[actions.any(axis=1)].min())
        if (actions == (ages >= threshold)[:, None]).all():
            return sentence.format(_time_has_passed(threshold, slot_seconds))
    return None


def _waits_after_change(sends: np.ndarray) -> np.ndarray | None:
    """Returns the slots from a change to the next update for each content, or None if never."""
    max_aoci, max_aoi, _ = sends.shape
    # After a change both ages rise together from 1, each as far as its cap.
    ages = np.arange(1, max(max_aoci, max_aoi) + 1)
    actions = sends[np.minimum(ages, max_aoci) - 1, np.minimum(ages, max_aoi) - 1]
    if not actions.any(axis=0).all():
        return None
    return ages[actions.argmax(axis=0)]


def _time_has_passed(slots: int, slot_seconds: float | None) -> str:
    """Returns text such as "1 hour has passed" or "1 hour 30 minutes have passed"."""
    duration = format_duration(slots, slot_seconds)
    count, _, *smaller_units = duration.split()
    verb = "has" if count == "1" and not smaller_units else "have"
    return f"{duration} {verb} passed"


def _count_of(count: float, unit: str) -> str:
    return f"1 {unit}" if count == 1 else f"{count:,g} {unit}s"
