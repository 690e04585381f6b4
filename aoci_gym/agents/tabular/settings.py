"""The settings of the tabular learners."""

from dataclasses import dataclass

from aoci_gym.agents.learner_settings import Settings, setting


@dataclass(frozen=True, eq=False)
class TabularSettings(Settings):
    """The step sizes and the exploration, which the three tuned learners share."""

    alpha: float = setting(0.07, 1e-9, 1, "α, a new state's step size. It falls linearly to 0")
    alpha_half_life: float = setting(300, 1, 10**12, "The visits after which α has also halved")
    spill: float = setting(
        0.97, 0, 1, "The share of a state's step that its other action takes too"
    )
    tile_alpha: float = setting(0.035, 1e-9, 1, "A new tile's step size. It falls linearly to 0")
    tile_half_life: float = setting(
        1000, 1, 10**12, "The visits after which a tile's step size has also halved"
    )
    epsilon: float = setting(0.8, 0, 1, "The chance of a random action")
    update_share: float = setting(0.33, 0, 1, "The share of random actions that are updates")
    hold_tail: float = setting(0.55, 0, 2, "A random action lasts u^-hold_tail slots, u uniform")


@dataclass(frozen=True, eq=False)
class QLearningSettings(TabularSettings):
    """Discounted Q-learning, with centred rewards."""

    gamma: float = setting(0.999, 0, 1, "The discount")
    eta: float = setting(0.004, 0, 10, "The step size of the rewards' centre, relative to α")


@dataclass(frozen=True, eq=False)
class DifferentialQSettings(TabularSettings):
    """Q-learning for the average reward, which it estimates as it goes."""

    eta: float = setting(0.004, 1e-9, 10, "The step size of the average reward, relative to α")


@dataclass(frozen=True, eq=False)
class RVIQSettings(TabularSettings):
    """Q-learning for the average reward, which it reads from the table."""

    reference: float = setting(
        3, 1e-9, 10**4, "The average reward is taken to be this times the tiles' mean value"
    )


@dataclass(frozen=True, eq=False)
class TextbookSettings(Settings):
    """Watkins' Q-learning on one table."""

    gamma: float = setting(0.9, 0, 1, "The discount")
    epsilon: float = setting(0.3, 0, 1, "The chance of a random action")
    alpha_decay: float = setting(0.55, 0, 1, "The n-th visit's step size is n^-alpha_decay")
