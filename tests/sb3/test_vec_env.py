import gymnasium as gym
import numpy as np
import pytest

import aoci_gym
from aoci_gym import evaluate, policies
from aoci_gym.wrappers import ScaledFeatures
from tests.adapters.helpers import SMALL, small

sb3 = pytest.importorskip("stable_baselines3")
from stable_baselines3.common import vec_env  # noqa: E402
from stable_baselines3.common.env_util import make_vec_env  # noqa: E402
from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402

from aoci_gym.sb3 import AoCIVecEnv  # noqa: E402
from tests.adapters.hand_set import ppo  # noqa: E402

FOUR = evaluate(SMALL, policies.threshold(4))


def test_our_vec_env_drops_nothing():
    with pytest.raises(ValueError, match="cannot run ScaledFeatures"):
        AoCIVecEnv(ScaledFeatures(small()))
    limits = [AoCIVecEnv(small(max_episode_steps=limit)).max_episode_steps for limit in (7, -1)]
    assert limits == [7, None]
    assert AoCIVecEnv(small(max_episode_steps=7), 1, 1000).max_episode_steps == 1000
    envs = AoCIVecEnv(gym.make("AoCIBox-v0", **SMALL.keywords()), 2)
    assert evaluate(envs, ppo(envs, 0.5, feature=2).learn(32)) == FOUR


def test_sb3s_helpers_meet_the_exact_cost():
    policy = policies.threshold(6)
    exact = evaluate(aoci_gym.Model(), policy).horizon_cost
    for envs in (
        make_vec_env("AoCI-v0", 10, seed=0),
        vec_env.VecMonitor(AoCIVecEnv("AoCI-v0", 10)),
    ):
        envs.seed(0)
        mean_return, spread = evaluate_policy(policy, envs, n_eval_episodes=100)
        assert -mean_return == pytest.approx(1000 * exact, abs=0.4 * float(spread))


def test_our_vec_env_matches_sb3s_own():
    keywords = {"source": "walk:3,1", "p_success": 1}
    ours = AoCIVecEnv(aoci_gym.Model(**keywords), 2, max_episode_steps=4)
    theirs = vec_env.DummyVecEnv([lambda: gym.make("AoCI-v0", max_episode_steps=4, **keywords)] * 2)
    for envs in (ours, theirs):
        envs.set_options([{}, {"state": (5, 3)}])
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for actions in np.random.default_rng(0).integers(2, size=(9, 2)):
        np.testing.assert_equal(ours.step(actions), theirs.step(actions))
        assert ours.reset_infos == theirs.reset_infos
