"""
What a discount costs
=====================

The task never ends. So even a perfect learner loses, if its discount is too short-sighted.
"""

import matplotlib.pyplot as plt
import numpy as np

import aoci_gym

horizons = np.geomspace(3, 300, 20)
figure, ax = plt.subplots(layout="constrained")
for env_id in ("AoCI-v0", "AoCI-Sticky-v0", "AoCI-Costly-v0"):
    policies = [aoci_gym.values(env_id, gamma=1 - 1 / n).policy for n in horizons]
    gaps = [100 * aoci_gym.evaluate(env_id, policy).gap for policy in policies]
    ax.semilogx(horizons, gaps, ".-", label=env_id)
ax.set(xlabel="1 / (1 - γ)", ylabel="gap of the discounted optimum (%)")
ax.legend()
plt.show()
