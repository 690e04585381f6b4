import sys
from pathlib import Path

AGENT = """
import aoci_gym

def train(env, steps, seed):
    return aoci_gym.policies.threshold(6 if env.reset(seed=seed)[0].dtype == "float32" else 1)
"""


def test_a_users_agent_sees_features_under_a_box_id(aoci, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("boxed_agent.py").write_text(AGENT)
    assert aoci("train boxed_agent:train --env AoCIBox-v0 --json")["gap"] == 0
    assert aoci("train boxed_agent:train --env AoCI-v0 --json")["gap"] > 0.5
