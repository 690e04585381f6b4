import json

import gymnasium as gym
import pandas as pd
import pytest

from aoci_gym import evaluate, policies
from aoci_gym.wrappers import ScaledFeatures
from tests.adapters.helpers import SMALL, small

sb3 = pytest.importorskip("stable_baselines3")
from stable_baselines3.common import callbacks, vec_env  # noqa: E402
from stable_baselines3.common.logger import configure  # noqa: E402

from aoci_gym.sb3 import AoCIVecEnv, GapCallback  # noqa: E402
from tests.adapters.hand_set import normalised, ppo  # noqa: E402

FOUR = evaluate(SMALL, policies.threshold(4))


def test_the_callback_sees_into_workers_and_through_the_normaliser():
    envs = normalised(vec_env.SubprocVecEnv, start_method="fork")
    try:
        advised, plain = GapCallback(ScaledFeatures(small())), GapCallback()
        agent = ppo(envs).learn(32, [advised, plain])
        assert advised.gaps == plain.gaps == {0: FOUR.gap, 32: FOUR.gap}
    finally:
        envs.close()
    assert evaluate(ScaledFeatures(small()), agent) == FOUR


def test_the_callback_as_a_child():
    child, brief = GapCallback(), vec_env.VecMonitor(AoCIVecEnv(SMALL, 1, 5))
    parent = callbacks.EvalCallback(brief, child, n_eval_episodes=1, eval_freq=16, verbose=0)
    ppo(vec_env.VecMonitor(AoCIVecEnv(SMALL)), 0.5, feature=4).learn(16, parent)
    assert list(child.gaps) == [16]


def test_the_gap_reaches_tensorboard(tmp_path):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    env, callback = ScaledFeatures(small()), GapCallback(every=200)
    agent = sb3.DQN("MlpPolicy", env, seed=0, tensorboard_log=str(tmp_path)).learn(500, callback)
    agent.logger.close()
    logged = events.EventAccumulator(str(tmp_path / "DQN_1")).Reload().Scalars("aoci/gap")
    assert [event.step for event in logged] == list(callback.gaps) == [0, 200, 400, 500]
    assert logged[-1].value == pytest.approx(evaluate(env, agent).gap)


def test_a_trap_is_logged_beside_the_gap(tmp_path):
    agent = ppo(vec_env.VecMonitor(AoCIVecEnv(SMALL)), 1000)  # a threshold above the cap
    agent.set_logger(configure(str(tmp_path), ["json"]))
    agent.learn(0, GapCallback())
    agent.logger.close()
    logged = json.loads((tmp_path / "progress.json").read_text().splitlines()[0])
    assert (logged["aoci/trapped"], logged["aoci/average_cost"]) == (1, SMALL.max_aoci)


class CountingVisits(gym.ObservationWrapper):
    visits = 0

    def observation(self, observation):
        self.visits += 1
        return observation


def test_scoring_never_calls_the_live_wrapper():
    env = CountingVisits(ScaledFeatures(small()))
    ppo(env).learn(64, GapCallback(every=32))
    assert env.visits == 1 + 64  # one reset, and the steps of the training


def _progress(folder, callback):
    agent = ppo(vec_env.VecMonitor(AoCIVecEnv(SMALL)), 0.5, feature=4)
    agent.set_logger(configure(str(folder), ["csv"]))
    agent.learn(64, callback)
    agent.logger.close()
    return pd.read_csv(folder / "progress.csv").drop(columns=["time/fps", "time/time_elapsed"])


def test_its_rows_have_a_step_and_leave_the_agents_rows_whole(tmp_path):
    alone = _progress(tmp_path / "alone", None)
    both = _progress(tmp_path / "both", GapCallback(every=20))
    is_ours = both["aoci/gap"].notna()
    assert both.loc[is_ours, "time/total_timesteps"].tolist() == [0, 20, 40, 60, 64]
    theirs = both.loc[~is_ours, alone.columns].reset_index(drop=True)
    assert alone["train/loss"].notna().sum() == 3
    pd.testing.assert_frame_equal(theirs, alone, check_dtype=False)


def test_the_gaps_are_those_of_one_count_of_steps():
    agent, callback = ppo(small()), GapCallback(every=16)
    agent.learn(48, callback)
    agent.learn(16, callback)
    assert list(callback.gaps) == [0, 16]
    agent.learn(16, callback, reset_num_timesteps=False)
    assert list(callback.gaps) == [0, 16, 32]
    ppo(small()).learn(16).learn(16, callback, reset_num_timesteps=False)
    assert list(callback.gaps) == [16, 32]
