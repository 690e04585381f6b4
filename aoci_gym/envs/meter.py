"""How a simulator adds up regret for `RecordGap`.

The simulator counts, because it alone sees the whole state, and the action that all wrappers leave.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym.process.law import Law
from aoci_gym.process.slot import State, context_index


@dataclass
class RegretMeter:
    """The totals of one simulator, which no reset clears.

    Attributes:
        advantages: Q*(s, a) - min Q*(s, ·), by [k, Δ, δ, action].
        regret: Their sum over the slots played. In a batch, an array with one for each copy.
        slots: The number of those slots, in the same form.
    """

    advantages: np.ndarray
    regret: Any
    slots: Any


class Metered:
    """A simulator that counts once it is asked to. Workers are asked through these methods.

    Attributes:
        meter: None until then.
    """

    meter: RegretMeter | None = None

    def start_meter(self, advantages: np.ndarray) -> None:
        """Starts to count, unless another wrapper has asked for that already."""
        if self.meter is None:
            self.meter = self.blank_meter(advantages)

    def blank_meter(self, advantages: np.ndarray) -> RegretMeter:
        return RegretMeter(advantages, regret=0.0, slots=0)

    def read_meter(self) -> tuple[Any, Any] | None:
        """Returns the regret and the slots so far, or None if it does not count."""
        return None if self.meter is None else (self.meter.regret, self.meter.slots)


@leaf
def advantage(law: Law, advantages: np.ndarray, state: State, action: int) -> float:
    """Returns what the action loses in the state, from advantages[k, Δ, δ, action]."""
    return advantages[context_index(law, state, len(advantages)), state[0], state[1], action]
