"""A model's parameters as numbers and arrays, and what follows from them."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aoci_gym.process import chains, markov
from aoci_gym.process.modes import Modes, modes_of


@dataclass(frozen=True, eq=False)
class Process:
    matrix: np.ndarray  # of the source
    channel: np.ndarray
    p_success: tuple[float, ...]  # in each state of the channel
    battery: int  # 0 if there is none
    p_harvest: float
    costs: chains.Costs
    max_aoci: int
    max_aoi: int
    observe_content: bool

    @property
    def n_values(self) -> int:
        return len(self.matrix)

    @property
    def n_modes(self) -> int:
        return len(self.channel) * (self.battery + 1)

    @cached_property
    def stationary(self) -> np.ndarray:
        """The source's stationary distribution."""
        return markov.stationary(self.matrix)

    @cached_property
    def first_channel(self) -> list[float]:
        return markov.stationary(self.channel).tolist() if len(self.channel) > 1 else [1.0]

    @cached_property
    def modes(self) -> Modes:
        channel = self.channel.tolist()
        return modes_of(channel, self.first_channel, self.p_success, self.battery, self.p_harvest)

    @cached_property
    def _returns(self) -> tuple[np.ndarray, np.ndarray, float]:
        from aoci_gym.process.returns import return_probabilities

        return return_probabilities(self.matrix, self.max_aoi)

    @property
    def content_matters(self) -> bool:
        """Whether the return probability differs between source values, beyond rounding."""
        return self._returns[2] > 1e-11

    @property
    def exact(self) -> bool:
        """Whether the observation is a Markov state."""
        return self.observe_content or not self.content_matters

    def warn_if_inexact(self) -> None:
        if not self.exact:
            warnings.warn(
                "(AoCI, AoI) is not a Markov state for this source, whose return probability "
                "depends on the value. This is the paper's approximation: set "
                "observe_content=True to be exact",
                stacklevel=3,
            )

    def require_exact(self, what: str) -> None:
        if not self.exact:
            raise ValueError(
                f"{what} needs a Markov state, which (AoCI, AoI) is not for this source: its "
                "return probability depends on the value. Set observe_content=True"
            )

    def chain(self, content: bool) -> chains.Chain:
        """The process with the content in its state, or as in the paper, with it averaged out."""
        if content:
            chains.check_size(self.max_aoci, self.max_aoi, self.n_values, self.n_modes)
            laws = markov.powers(self.matrix, self.max_aoi)
            return chains.with_content(self.costs, self.modes, laws, self.stationary)
        same, change, _ = self._returns
        if self.content_matters:
            same, change = self.stationary[None] @ same, self.stationary[None] @ change
        return chains.padded(self.costs, self.modes, same[:1], change[None, :1], chains.ONE_CONTENT)

    def true_chain(self) -> chains.Chain:
        """The smallest chain that is true to the environment."""
        return self.chain(self.content_matters)

    def observed_chain(self) -> chains.Chain:
        """The smallest chain that holds all that the observation tells."""
        return self.chain(self.observe_content and self.content_matters)
