import gymnasium as gym
import numpy as np
import pytest

from aoci_gym.envs.features import LadderEncoder
from aoci_gym.wrappers import LadderFeatures, ScaledFeatures, StateIndex

SIZES = (41, 21, 3, 2, 4)
STATES = np.indices((40, 20, 3, 2, 4)).reshape(5, -1).T + np.array([1, 1, 0, 0, 0])


def test_a_batch_of_any_shape_is_encoded_like_its_rows():
    ladder, batch = LadderEncoder(SIZES), STATES[::100].reshape(4, -1, 5)
    features = ladder.encode(batch)
    assert all(
        np.array_equal(features[index], ladder.encode(batch[index].tolist()))
        for index in np.ndindex(batch.shape[:2])
    )
    assert ladder.encode([1, 1, 2, 0, 1])[-9:].tolist() == [0, 0, 1, 1, 0, 0, 1, 0, 0]


@pytest.mark.parametrize("wrapper", [LadderFeatures, ScaledFeatures, StateIndex])
def test_wrappers_tell_all_states_apart_on_any_number_of_axes(wrapper):
    env = gym.Wrapper(gym.make("AoCI-v0"))
    env.observation_space = gym.spaces.MultiDiscrete(SIZES)
    wrapped = wrapper(env)
    seen = [wrapped.observation(state) for state in STATES]
    assert len({each.tobytes() for each in seen}) == len(STATES)
    assert all(each in wrapped.observation_space for each in seen[::50])
