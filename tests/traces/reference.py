"""Logs of three levels, and their costs by brute force."""

import functools

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

from tests.reference import LOPSIDED

tiny_logs = st.lists(st.integers(0, 2), min_size=3, max_size=8)
tiny_keywords = st.fixed_dictionaries(
    {
        "p_success": st.sampled_from([0, 0.3, 0.8, 1]),
        "update_cost": st.sampled_from([0, 0.7, 3]),
        "max_aoci": st.integers(1, 6),
        "max_aoi": st.integers(1, 6),
        "observe_content": st.booleans(),
    }
)


def make_env(log, **keywords):
    return gym.make("AoCITrace-v0", log=log, edges=[0.5, 1.5], **keywords)


def brute_force_cost(log, model, choose):
    """Returns the cost per slot, by following every action and loss one history at a time.

    `choose(observation, level, idle_cost, update_cost)` returns the cost of the sensor's choice.
    """

    def cost_to_go(slot, aoci, aoi, received):
        if slot == len(log):
            return 0
        level = log[slot]
        older = min(aoci + 1, model.max_aoci)
        idle = cost_to_go(slot + 1, older, min(aoi + 1, model.max_aoi), received)
        delivered = cost_to_go(slot + 1, older if level == received else 1, 1, level)
        update = model.update_cost + model.p_success * delivered + (1 - model.p_success) * idle
        return aoci + choose((aoci, aoi, received), level, idle, update)

    return cost_to_go(1, 1, 1, log[0]) / (len(log) - 1)


@functools.cache
def markov_log(rows):
    """Returns a seeded path of the chain `LOPSIDED`."""
    cuts = np.cumsum(LOPSIDED, axis=1)[:, :-1].tolist()
    log = [0]
    for noise in np.random.default_rng(0).random(rows - 1).tolist():
        log.append(sum(noise > cut for cut in cuts[log[-1]]))
    return np.array(log)
