import sys
from pathlib import Path

from aoci_gym import Model, Policy, mistakes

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


def test_train_ends_with_the_three_costliest_mistakes(aoci):
    command = "train q-learning --max-aoci 12 --steps 300"
    result = aoci(command, "--json")
    costliest = mistakes(Model(max_aoci=12), Policy.load(result["file"])).head(3)
    assert result["mistakes"] == costliest.to_dict("records")
    _, *sentences = " ".join(aoci(command).split()).split(" - ")
    for sentence, row in zip(sentences, costliest.itertuples(), strict=True):
        assert f"at AoCI {row.aoci}, AoI {row.aoi}," in sentence
        assert sentence.endswith(f"{100 * row.gap:.2f} points of the {result['gap']:.2%} gap")
