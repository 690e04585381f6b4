"""
Schedule many sensors
=====================

How far each scheduler lies above a bound that none can beat, for 20 sensors on 4 channels.
"""

import matplotlib.pyplot as plt

from aoci_gym import network

net = network.Network(network.Network().sensors * 5, channels=4)
excesses = [100 * network.score(net, name).excess for name in network.SCHEDULERS]
figure, ax = plt.subplots(layout="constrained")
ax.bar_label(ax.barh(network.SCHEDULERS, excesses), fmt=" %.1f%%")
ax.set(xlabel="cost above the bound (%)", xmargin=0.15)
ax.invert_yaxis()
plt.show()
