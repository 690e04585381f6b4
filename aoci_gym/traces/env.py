"""The environment behind `gym.make("AoCITrace-v0")`."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.files import PathLike
from aoci_gym.envs.base import SensorEnv
from aoci_gym.model import Model, require_paper_model
from aoci_gym.process.law import law_in_lists
from aoci_gym.process.slot import Outcome, Start, State, slot_cost, transmit
from aoci_gym.traces.fitting import fit_source
from aoci_gym.traces.reading.read import OPTIONS, read
from aoci_gym.traces.synthetic import synthetic_values
from aoci_gym.traces.trace import MIN_ROWS, Trace

LogLike = Trace | PathLike | ArrayLike | dict[str, Any]
"""A `Trace`, what `read` takes, or a `Trace`'s fields as a saved `env.spec` holds them."""


class AoCITraceEnv(SensorEnv):
    """`AoCIEnv`'s action, observation, reward and info, with the source replayed from a log.

    ## Start
    `[1, 1]`, with the log's first level received and its second at the source.

    ## Episode end
    Never terminates, and truncates when the log ends. The clock stands still during a gap.

    ## Arguments
    `log` is a `Trace`, or a file or array for `traces.read`, whose options may follow. Without
    it, a synthetic log is replayed. The other keywords are `Model`'s, except `source`: the source
    of `model` is the one fitted to the log.
    """

    def __init__(
        self, log: LogLike | None = None, render_mode: str | None = None, **keywords: Any
    ) -> None:
        if "source" in keywords:
            raise ValueError("AoCITrace-v0 replays a log: pass log=... in place of source=...")
        read_options = {key: keywords.pop(key) for key in OPTIONS if key in keywords}
        self.trace = _as_trace(log, read_options)
        if len(self.trace) < MIN_ROWS:
            raise ValueError(f"the trace has {len(self.trace)} slots: give it at least {MIN_ROWS}")
        super().__init__(Model(fit_source(self.trace), **keywords), render_mode)
        require_paper_model(self.model, "the replay of a log", "solve a Model of the fitted source")
        self._law = law_in_lists(self.model.process)
        self._slot = 0  # the index in the log of the source's present level

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._slot == len(self.trace):
            raise gym.error.ResetNeeded("the log has ended: call reset()")
        observation, reward, terminated, _, info = super().step(action)
        truncated = self._slot == len(self.trace)
        return observation, reward, terminated, truncated, info

    def begin(self, start: Start) -> State:
        """Rewinds the log, and returns the first state of an episode."""
        aoci, aoi, content, _, _ = start
        if content < 0:  # the caller chose none
            content = self.trace.levels.item(0)
        self._slot = 1
        channel = charge = 0
        return aoci, aoi, content, channel, charge, self.trace.levels.item(self._slot)

    def play(self, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
        """Plays one slot, in which the source moves to the log's next level."""
        aoci, aoi, *_ = state
        channel_noise, _, _ = noise
        next_state, sent, delivered, changed = transmit(self._law, state, action, channel_noise)
        cost = slot_cost(self._law, aoci, aoi, sent)
        self._slot += 1
        # After the last slot the source stays where it is.
        level = self.trace.levels.item(min(self._slot, len(self.trace) - 1))
        return (*next_state[:-1], level), cost, sent, delivered, changed


def _as_trace(log: LogLike | None, read_options: dict[str, Any]) -> Trace:
    """Returns the trace that the environment's `log` stands for, reading it if need be."""
    if isinstance(log, dict):
        fields = dict(log)
        for name in ("levels", "stretches", "readings", "times"):
            fields[name] = None if log.get(name) is None else np.array(log[name])
        log = Trace(**fields)
    if not isinstance(log, Trace):
        return read(synthetic_values() if log is None else log, **read_options)
    if read_options:
        raise ValueError(
            f"a Trace has its levels already: pass {list(read_options)} to traces.read"
        )
    return log
