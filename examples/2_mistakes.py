"""
Find where a policy loses
=========================

A threshold spends each charge at once. The map shows in which states that costs most.
"""

import matplotlib.pyplot as plt

import aoci_gym

policy = aoci_gym.policies.threshold(8)
print(aoci_gym.evaluate("AoCI-Battery-v0", policy))
aoci_gym.plots.mistake_map(policy, "AoCI-Battery-v0", charge=1)
plt.show()
