"""Train RVI Q-learning on every scenario of the suite."""

import aoci_gym

for env_id in aoci_gym.scenarios.SUITE:
    run = aoci_gym.agents.train("rvi-q", aoci_gym.scenarios.model(env_id), seed=0)
    print(f"{env_id:<17} gap {run.gap:.2%}")
