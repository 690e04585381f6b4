"""A small model, and a test of an estimate."""

import gymnasium as gym

from aoci_gym import Model

SMALL = Model(max_aoci=12, max_aoi=9)


def small(**keywords):
    return gym.make("AoCI-v0", max_aoci=12, max_aoi=9, **keywords)


def covers(run, name, truth):
    """Twice the 95% interval, so that no seed is lucky."""
    low, high = run.intervals[name]
    return abs(getattr(run, name) - truth) <= high - low < 0.25 * truth
