"""The environment behind `gym.make("AoCI-v0")` and the rest of the suite."""

from dataclasses import make_dataclass
from functools import lru_cache
from typing import Any

from aoci_gym.envs.base import SensorEnv
from aoci_gym.envs.meter import Metered, advantage
from aoci_gym.model import Model
from aoci_gym.process.law import Law, law_in_lists
from aoci_gym.process.slot import Outcome, Start, State, first_state, play_slot

# A `Law` whose fields are `__slots__`, which Python reads several times as fast as a NamedTuple's.
_QuickLaw = make_dataclass("_QuickLaw", Law._fields, slots=True)
_QuickLaw.__module__ = __name__  # for pickle


class AoCIEnv(SensorEnv, Metered):
    """A sensor decides in each slot whether to pay for an update over a lossy channel.

    ## Action
    `Discrete(2)`: 0 idles, 1 samples the source and sends the sample. On an empty battery, both
    idle.

    ## Observation
    The int64 array `[aoci, aoi]`, followed by those that the model has of the last received value,
    the channel's state and the battery's charge.

    ## Reward
    `-(penalty + weight * update_cost * sent)`, with the penalty from before the transition. By
    default that is the AoCI.

    ## Start
    `[1, 1]` with a full battery, or `reset(options={"state": observation})`. The received value
    and the channel's state are drawn from their stationary distributions, and the source is `aoi`
    steps on from that value.

    ## Episode end
    Never terminates. The registered time limit truncates after 1,000 steps.

    ## Info
    `sent`, `delivered` and `changed` say what the slot did. `stale` says that the source now
    differs from the received value: it is for the sample-at-change genie, and learners must not
    read it.

    ## Arguments
    The keywords of `aoci_gym.Model`, and `render_mode`.
    """

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        super().__init__(Model(**keywords), render_mode)
        self.law = shared_law(self.model)

    def begin(self, start: Start) -> State:
        return first_state(self.law, start, self.np_random)

    def play(self, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
        if self.meter is not None:
            self.meter.regret += advantage(self.law, self.meter.advantages, state, action)
            self.meter.slots += 1
        return play_slot(self.law, state, action, noise)


@lru_cache(maxsize=16)
def shared_law(model: Model) -> Law:
    """Returns the model's law. A large source's is slow to make, so all environments share it."""
    return _QuickLaw(*law_in_lists(model.process))
