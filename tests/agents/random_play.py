"""Data for the tests of what is learned from transitions."""

import numpy as np

from aoci_gym.agents.experience import Transitions
from aoci_gym.envs.single import AoCIEnv


def random_transitions(model, steps, p_update=0.3):
    """Returns the steps of a sensor that acts at random."""
    env = AoCIEnv(**model.keywords())
    actions = (np.random.default_rng([0, 1]).random(steps) < p_update).astype(int)
    observation, _ = env.reset(seed=0)
    observations = [observation]
    rewards = []
    for action in actions:
        observation, reward, *_ = env.step(action)
        observations.append(observation)
        rewards.append(reward)
    history = np.array(observations)
    return Transitions(history[:-1], actions, np.array(rewards), history[1:])
