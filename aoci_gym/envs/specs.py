"""The entry points that `gym.make_vec` calls.

It passes `max_episode_steps` only if the spec has a time limit. So these default to no limit,
whereas the classes themselves default to the usual one.
"""

from functools import partial

from aoci_gym.envs.vector import AoCIBoxVectorEnv, AoCIVectorEnv

vector_env = partial(AoCIVectorEnv, max_episode_steps=None)
box_vector_env = partial(AoCIBoxVectorEnv, max_episode_steps=None)
