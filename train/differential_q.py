"""Train Differential Q-learning on the hardest scenario, and print its learning curve."""

import aoci_gym

sticky = aoci_gym.scenarios.model("AoCI-Sticky-v0")
run = aoci_gym.agents.train("differential-q", sticky, steps=1_000_000, seed=0)

for steps, gap in run.curve:
    print(f"{steps:>9,} steps: gap {gap:.2%}")
