"""
Offline data against the truth
==============================

The discounted visits to each AoCI in a dataset, beside the exact occupancy.
"""

import matplotlib.pyplot as plt
import numpy as np

import aoci_gym

aoci = np.indices(aoci_gym.Model().table_shape)[0]
policy = np.where(aoci >= 6, 0.7, 0.05)
data = aoci_gym.collect("AoCI-v0", policy, episodes=30, episode_steps=100)
weights = np.tile(0.1 * 0.9 ** np.arange(100), 30) / 30
estimate = np.bincount(data["observations"][:, 0], weights, minlength=101)
exact = aoci_gym.values("AoCI-v0", policy, gamma=0.9).occupancy.sum(axis=1)

ages = np.arange(1, 16)
figure, ax = plt.subplots(layout="constrained")
ax.bar(ages, estimate[ages], color="lightgrey", label="30 episodes")
ax.plot(ages, exact[ages], "o", label="exact")
ax.set(xlabel="AoCI", ylabel="occupancy at γ = 0.9")
ax.legend()
plt.show()
