"""The environment behind `gym.make("AoCITrace-v0")`."""

from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.envs.base import SensorEnv
from aoci_gym.model import Model, require_paper_model
from aoci_gym.process.law import law_in_lists
from aoci_gym.process.slot import Outcome, Start, State, slot_cost, transmit
from aoci_gym.traces.fitting import fit_source
from aoci_gym.traces.reading.read import OPTIONS, read
from aoci_gym.traces.synthetic import synthetic_values
from aoci_gym.traces.trace import MIN_ROWS, Trace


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

    def __init__(self, log: Any = None, render_mode: str | None = None, **keywords: Any) -> None:
        if "source" in keywords:
            raise ValueError("AoCITrace-v0 replays a log: pass log=... in place of source=...")
        options = {key: keywords.pop(key) for key in OPTIONS if key in keywords}
        if isinstance(log, dict):  # a Trace, as `env.spec` holds it
            fields = dict(log)
            for key in ("levels", "stretches", "readings"):
                fields[key] = None if log.get(key) is None else np.array(log[key])
            log = Trace(**fields)
        if not isinstance(log, Trace):
            log = read(synthetic_values() if log is None else log, **options)
        elif options:
            raise ValueError(f"a Trace has its levels already: pass {list(options)} to traces.read")
        if len(log) < MIN_ROWS:
            raise ValueError(f"the trace has {len(log)} slots: give it at least {MIN_ROWS}")
        self.trace = log
        super().__init__(Model(fit_source(log), **keywords), render_mode)
        require_paper_model(self.model, "the replay of a log", "solve a Model of the fitted source")
        self._law = law_in_lists(self.model.process)
        self._slot = 0

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._slot == len(self.trace):
            raise gym.error.ResetNeeded("the log has ended: call reset()")
        observation, reward, _, _, info = super().step(action)
        return observation, reward, False, self._slot == len(self.trace), info

    def begin(self, start: Start) -> State:
        self._slot = 1
        (aoci, aoi, content), (first, second) = start[:3], self.trace.levels[:2].tolist()
        return aoci, aoi, first if content < 0 else content, 0, 0, second

    def play(self, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
        after, sent, delivered, changed = transmit(self._law, state, action, noise[0])
        self._slot += 1
        value = self.trace.levels.item(min(self._slot, len(self.trace) - 1))
        cost = slot_cost(self._law, state[0], state[1], sent)
        return (*after[:5], value), cost, sent, delivered, changed
