"""
Record the gap in your own loop
===============================

`RecordGap` needs nothing of the agent, and one episode says far more than its return does.
"""

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import aoci_gym

policy = aoci_gym.policies.threshold(4)
env = aoci_gym.RecordGap(gym.make("AoCI-v0"))
costs = np.zeros(30)
for episode in range(30):
    ages, _ = env.reset(seed=episode)
    for _ in range(1000):
        ages, reward, *_ = env.step(policy(ages))
        costs[episode] -= reward / 1000

figure, ax = plt.subplots(layout="constrained")
ax.plot(100 * (costs / aoci_gym.solve(env).average_cost - 1), "x", label="from the return")
ax.plot(100 * np.array(env.gaps), "o", label="RecordGap")
ax.axhline(100 * aoci_gym.evaluate(env, policy).gap, color="black", label="exact")
ax.set(xlabel="episode", ylabel="gap (%)")
ax.legend()
plt.show()
