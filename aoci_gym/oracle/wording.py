"""Numbers and states in the words that printed results, tables and figures share."""

from collections.abc import Callable, Mapping

from aoci_gym._util.text import percent
from aoci_gym.model import Model

AGE_LABELS = {"aoci": "AoCI", "aoi": "AoI"}

TRAP_MEANING = "In a trap the AoCI is never reset. If the gap is small, the trap is seldom reached."

_WHOLE_FROM = 1e3
_EXPONENT_FROM = 1e12
_SMALL_SHARE = 1e-4


def format_number(value: float) -> str:
    """Returns a number to four significant digits, or whole if it has more than that."""
    return f"{value:,.0f}" if _WHOLE_FROM <= abs(value) < _EXPONENT_FROM else f"{value:.4g}"


def format_share(share: float) -> str:
    """Returns a share as a percentage, which shows as 0 only if it is 0."""
    return f"{100 * share:.2g}%" if 0 < share < _SMALL_SHARE else percent(share)


def describe_part_of_gap(part: float, gap: float) -> str:
    """Returns such as "0.35 points of the 0.41% gap"."""
    return f"{format_share(part).removesuffix('%')} points of the {format_share(gap)} gap"


def describe_estimate(
    value: float, interval: tuple[float, float], format_value: Callable[[float], str]
) -> str:
    """Returns an estimate with its confidence interval, as in "8.1 (95% interval 8 to 8.2)"."""
    low, high = interval
    return f"{format_value(value)} (95% interval {format_value(low)} to {format_value(high)})"


def channel_names(model: Model) -> list[str]:
    """Returns a name for each state of the channel.

    Of two states that differ in their chance of a delivery, one is "good" and the other "bad".
    Any others go by their numbers.
    """
    p_success = model.process.p_success
    if len(p_success) == 2 and p_success[0] != p_success[1]:
        return ["good", "bad"] if p_success[0] > p_success[1] else ["bad", "good"]
    return [str(state) for state in range(len(p_success))]


def name_value(model: Model, axis: str, value: int) -> str:
    """Returns one entry of an observation as text: its number, or a channel state's name."""
    return channel_names(model)[value] if axis == "channel" else str(value)


def describe_state(model: Model, state: Mapping[str, int]) -> str:
    """Returns a state, or a part of one, in words such as "AoCI 6, AoI 2, channel good"."""
    return ", ".join(
        f"{AGE_LABELS.get(axis, axis)} {name_value(model, axis, value)}"
        for axis, value in state.items()
    )


def describe_averages(aoci: float, aoi: float, update_rate: float) -> str:
    """Returns a line with a policy's mean ages and its update rate."""
    return (
        f"Mean AoCI {format_number(aoci)}, mean AoI {format_number(aoi)}, updates in "
        f"{format_share(update_rate)} of the slots."
    )


def describe_budget(is_kept: bool, budget_gap: float | None) -> str:
    """Returns the line that leads the scores of a policy under a budget of updates."""
    verdict = "The budget is kept." if is_kept else "The budget is NOT kept."
    if budget_gap is None:
        return verdict
    rate = "within the budget" if is_kept else "at this policy's own update rate"
    return f"Budget gap {format_share(budget_gap)} of the least penalty {rate}. {verdict}"


def explain_trap(trap_note: str | None) -> list[str]:
    """Returns the lines that follow the gap of a trapped policy."""
    return [trap_note or "Trapped.", TRAP_MEANING]


def explain_agent(agent_note: str | None) -> list[str]:
    """Returns the line that ends the scores of an outside agent, or none for any other policy."""
    return [f"Scored {agent_note}."] if agent_note else []
