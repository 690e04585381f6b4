"""Train tabular Q-learning on AoCI-v0, and save its policy."""

import aoci_gym

model = aoci_gym.scenarios.model("AoCI-v0")
run = aoci_gym.agents.train("q-learning", model, steps=2_000_000, seed=0)

print(f"gap {run.gap:.2%}, of which discounting explains {run.discount_gap:.2%}")
run.policy.save("results/q_learning.json")
