"""The environment behind `gym.make("AoCI-v0")` and the rest of the suite."""

from functools import lru_cache
from typing import Any

from aoci_gym.envs.base import SensorEnv
from aoci_gym.model import Model
from aoci_gym.process.slot import Law, State, first_state, law_in_lists, play_slot


class AoCIEnv(SensorEnv):
    """A sensor decides in each slot whether to pay for an update over a lossy channel.

    ## Action
    `Discrete(2)`: 0 idles, 1 samples the source and sends the sample.

    ## Observation
    The int64 array `[aoci, aoi]`, followed by the last received value if `observe_content`.

    ## Reward
    `-(aoci + weight * update_cost * action)`, with the AoCI from before the transition.

    ## Start
    `[1, 1]`, or `reset(options={"state": (aoci, aoi)})`. The received value is drawn from the
    stationary distribution, and the source is `aoi` steps on from it.

    ## Episode end
    Never terminates. The registered time limit truncates after 1,000 steps.

    ## Info
    `delivered` and `changed` say what the slot did. `stale` says that the source now differs from
    the received value: it is for the sample-at-change genie, and learners must not read it.

    ## Arguments
    The keywords of `aoci_gym.Model`, and `render_mode`.
    """

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        super().__init__(Model(**keywords), render_mode)
        self._law = _shared_law(self.model)

    def begin(self, aoci: int, aoi: int, content: int) -> State:
        return first_state(self._law, aoci, aoi, content, self.np_random)

    def play(
        self, state: State, action: int, channel_noise: float, source_noise: float
    ) -> tuple[State, bool, bool]:
        return play_slot(self._law, state, action, channel_noise, source_noise)


@lru_cache(maxsize=16)
def _shared_law(model: Model) -> Law:
    """A large source's tables are slow to make, so copies of an environment share them."""
    return law_in_lists(model.process)
