import numpy as np

from aoci_gym.envs.single import AoCIEnv


def wander(model, steps, chance=0.3):
    """The observations, actions, rewards and next observations of a sensor that acts at random."""
    env, rng, rows = AoCIEnv(**model.keywords()), np.random.default_rng([0, 1]), []
    observation = env.reset(seed=0)[0]
    for action in (rng.random(steps) < chance).astype(int):
        following, reward, *_ = env.step(action)
        rows.append((observation, action, reward, following))
        observation = following
    return [np.array(column) for column in zip(*rows, strict=True)]
