"""Train Stable-Baselines3's DQN with the benchmark's settings. Needs the deep extra."""

import aoci_gym

run = aoci_gym.agents.train("dqn", aoci_gym.scenarios.model("AoCI-v0"), steps=100_000, seed=0)

print(f"{run.seconds:.0f} seconds, gap {run.gap:.2%}")
run.policy.save("results/dqn.json")
