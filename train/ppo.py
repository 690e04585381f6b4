"""Train Stable-Baselines3's PPO with the benchmark's settings. Needs the deep extra."""

import aoci_gym

model = aoci_gym.scenarios.model("AoCI-Walk4-v0")
run = aoci_gym.agents.train("ppo", model, seed=0, progress=lambda steps: print(f"{steps:,} steps"))

print(f"gap {run.gap:.2%}")
