"""
An exact Pareto front
=====================

A multi-objective agent's exact returns for each weight vector, beside the front.
"""

import gymnasium as gym
import matplotlib.pyplot as plt

import aoci_gym


def agent(ages, weights):
    return weights[0] * ages[0] >= 6 * weights[1]


env = gym.make("AoCIMO-v0", max_aoci=30)
score = aoci_gym.multi_objective.score(env, agent, gamma=0.9)
print(score)
aoci_gym.plots.pareto_front(score)
plt.show()
