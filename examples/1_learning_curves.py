"""
Compare learners
================

The exact gap of three learners as they train, over five seeds.
"""

import matplotlib.pyplot as plt

import aoci_gym

runs = [
    aoci_gym.agents.train(learner, "AoCI-Walk4-v0", steps=100_000, seed=seed)
    for learner in ("q-learning-textbook", "q-learning", "rvi-q")
    for seed in range(5)
]
aoci_gym.plots.learning_curves(runs)
plt.show()
