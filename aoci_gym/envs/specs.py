"""What `gym.make_vec` calls.

It passes on a spec's time limit only if there is one. So here a missing limit means none, whereas
the classes themselves default to the usual one.
"""

from functools import partial

from aoci_gym.envs.box_vector import AoCIBoxVectorEnv
from aoci_gym.envs.vector import AoCIVectorEnv

vector_env = partial(AoCIVectorEnv, max_episode_steps=None)
box_vector_env = partial(AoCIBoxVectorEnv, max_episode_steps=None)
