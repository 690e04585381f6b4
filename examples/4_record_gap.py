"""
Record the gap in your own loop
===============================

`RecordGap` needs nothing of the agent. Here it follows Q-learning, exploration included.
"""

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np

import aoci_gym

env = aoci_gym.RecordGap(gym.make("AoCI-v0", max_aoci=20))
rng = np.random.default_rng(0)
q = np.full((21, 21, 2), -90.0)
for episode in range(60):
    ages, _ = env.reset(seed=episode)
    for _ in range(1000):
        explores = rng.random() < 0.5 * 0.9**episode
        action = rng.integers(2) if explores else q[tuple(ages)].argmax()
        cell = (*ages, action)
        ages, reward, *_ = env.step(action)
        q[cell] += 0.05 * (reward + 0.9 * q[tuple(ages)].max() - q[cell])

figure, ax = plt.subplots(layout="constrained")
ax.plot(100 * np.array(env.gaps), ".-")
ax.set(xlabel="episode", ylabel="gap of the actions taken (%)", ylim=(0, None))
plt.show()
