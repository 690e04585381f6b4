import copy
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from aoci_gym import scenarios
from aoci_gym.envs.vector import AoCIVectorEnv

# Nothing is left to chance, so the native and Gymnasium's own vector environment must agree.
DETERMINISTIC = {"source": "walk:3,1", "p_success": 1, "max_aoci": 5, "max_episode_steps": 4}


@pytest.mark.parametrize("env_id", scenarios.SUITE + scenarios.HARD)
def test_make_vec_picks_the_native_class(env_id):
    envs = gym.make_vec(env_id, 3)
    assert type(envs) is AoCIVectorEnv
    assert envs.model == scenarios.model(env_id)
    assert envs.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert envs.reset(seed=0)[0] in envs.observation_space


@pytest.mark.parametrize("mode", AutoresetMode)
def test_each_autoreset_mode_matches_gymnasiums_own(mode):
    native = gym.make_vec("AoCI-v0", 3, autoreset_mode=mode, **DETERMINISTIC)
    sync = gym.make_vec("AoCI-v0", 3, "sync", {"autoreset_mode": mode}, **DETERMINISTIC)
    native = gym.make_vec(EnvSpec.from_json(native.spec.to_json()))
    assert native.metadata["autoreset_mode"] is mode

    def call_both(method, *arguments, **keywords):
        """Returns what the native environment gives, after checking that the other agrees."""
        ours = getattr(native, method)(*arguments, **keywords)
        theirs = getattr(sync, method)(*arguments, **copy.deepcopy(keywords))
        for *_, info in (ours, theirs):
            if "final_obs" in info:
                info["final_obs"] = list(info["final_obs"])
        np.testing.assert_equal(ours, theirs)
        return ours

    call_both("reset", seed=0)
    truncations = 0
    for step, actions in enumerate(np.random.default_rng(0).integers(2, size=(30, 3))):
        _, _, _, truncated, _ = call_both("step", actions)
        truncations += truncated.sum()
        if step == 1:  # from here on, the copies' episodes end at different steps
            call_both("reset", options={"reset_mask": np.array([False, True, False])})
        elif mode is AutoresetMode.DISABLED and truncated.any():
            call_both("reset", options={"reset_mask": truncated})
    assert truncations >= 15


def test_a_disabled_autoreset_insists_on_a_reset():
    envs = gym.make_vec("AoCI-v0", 2, autoreset_mode="Disabled", max_episode_steps=1)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset()
    envs.step([0, 0])
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        envs.step([0, 0])


@pytest.mark.parametrize(
    ("limit", "expected"),
    [({}, [999]), ({"max_episode_steps": -1}, []), ({"max_episode_steps": 2**63 - 1}, [])],
)
def test_the_time_limit(limit, expected):
    envs = gym.make_vec("AoCI-v0", 2, **limit)
    envs.reset(seed=0)
    truncated_steps = []
    for step in range(1500):
        _, _, _, truncated, _ = envs.step([1, 0])
        if truncated.any():
            truncated_steps.append(step)
    assert truncated_steps == expected


def test_a_time_limit_too_long_to_count_is_refused():
    with pytest.raises(ValueError, match=r"max_episode_steps \(-1 for none\).*not 10000"):
        gym.make_vec("AoCI-v0", 2, max_episode_steps=10**20)


def test_returned_arrays_are_never_reused():
    envs = gym.make_vec("AoCI-v0", 4, max_episode_steps=3, autoreset_mode="SameStep")
    clone = copy.deepcopy(envs)
    kept = [envs.reset(seed=0), *(envs.step([1] * 4) for _ in range(8))]
    for index, result in enumerate(kept):
        fresh = clone.reset(seed=0) if index == 0 else clone.step([1] * 4)
        assert repr(result) == repr(fresh)
        # Overwriting what was returned must not affect later steps either.
        *arrays, info = fresh
        for array in (*arrays, *info.values()):
            if isinstance(array, np.ndarray):
                array[...] = 0


def test_batches_of_actions():
    envs = gym.make_vec("AoCI-v0", 3, p_success=0.5)
    envs.reset(seed=[1, 2, 3])
    envs.step([1, 1, 1])
    saved = pickle.dumps(envs)
    for wrong in (2, -1, 0.5, np.nan, None):
        with pytest.raises(ValueError, match=f"not {wrong} at index 1"):
            envs.step(np.array([1, wrong, 0]))
    for wrong_shape in ([1, 0], 1, [[1, 0, 1]] * 3):
        with pytest.raises(ValueError, match="expected 3 action"):
            envs.step(wrong_shape)
    actions = np.array([1, 0, 1])
    expected = [envs.step(actions) for _ in range(20)]
    strided = actions.repeat(2)[::2]
    for form in ([1, 0, 1], actions == 1, actions.astype(np.int32), actions[:, None], strided):
        clone = pickle.loads(saved)
        np.testing.assert_equal([clone.step(form) for _ in range(20)], expected)


def test_copies_and_slots_are_independent():
    envs = gym.make_vec("AoCI-v0", 500, p_success=0.5)
    envs.reset(seed=0)
    infos = [envs.step(np.ones(500, dtype=int))[-1] for _ in range(500)]
    # Both are fair coins. As ±1, the mean of a product of them is their correlation.
    delivered = np.where([info["delivered"] for info in infos], 1, -1)
    stale = np.where([info["stale"] for info in infos], 1, -1)
    successive_slots = (delivered[1:], delivered[:-1])
    neighbouring_copies = (delivered[:, 1:], delivered[:, :-1])
    standard_error = 1 / 500
    for left, right in (successive_slots, neighbouring_copies, (delivered, stale)):
        assert abs(np.mean(left * right)) < 4 * standard_error


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCIBox-v0", "AoCINetwork-v0"])
@pytest.mark.parametrize(
    ("registered", "given", "ends"),
    [(3, None, [3]), (3, 4, [4]), (3, -1, []), (None, None, [])],
)
def test_a_limit_of_none_is_the_registered_one(env_id, registered, given, ends):
    spec = replace(gym.spec(env_id), max_episode_steps=registered)
    made = gym.make_vec(spec, 1, max_episode_steps=given)
    for envs in (made, gym.make_vec(made.spec)):
        envs.reset(seed=0)
        assert [slot for slot in range(1, 6) if envs.step([0])[3][0]] == ends
