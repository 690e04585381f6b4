"""
Freshness against updates
=========================

The least mean AoCI for each update rate, with two simple policies beside it.
"""

import matplotlib.pyplot as plt

import aoci_gym

policies = {
    "threshold 15": aoci_gym.policies.threshold(15),
    "period 10": aoci_gym.policies.periodic(10),
}
aoci_gym.plots.frontier("AoCI-Drift-v0", policies)
plt.show()
