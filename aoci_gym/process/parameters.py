"""A model's parameters as numbers and arrays, and what follows from them."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aoci_gym.process import chains, markov


@dataclass(frozen=True, eq=False)
class Process:
    matrix: np.ndarray
    p_success: float
    price: float  # weight × update cost
    max_aoci: int
    max_aoi: int
    observe_content: bool

    @property
    def n_values(self) -> int:
        return len(self.matrix)

    @cached_property
    def stationary(self) -> np.ndarray:
        return markov.stationary(self.matrix)

    @cached_property
    def _returns(self) -> tuple[np.ndarray, np.ndarray]:
        return markov.return_probabilities(self.matrix, self.max_aoi)

    @cached_property
    def content_matters(self) -> bool:
        """Whether the return probability differs between source values, beyond rounding."""
        back = self._returns[0]
        return bool(np.abs(back - back[:, :1]).max() > 1e-11)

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

    def chain(self, content: bool) -> chains.Chain:
        """The process over (AoCI, AoI, content), or the paper's with the content averaged out."""
        if content:
            chains.check_size(self.max_aoci, self.max_aoi, self.n_values)
            laws = np.concatenate(list(markov.powers(self.matrix, self.max_aoi)))
            return chains.with_content(
                self.max_aoci, self.p_success, self.price, laws, self.stationary
            )
        same, change = (
            chances @ self.stationary if self.content_matters else chances[:, 0]
            for chances in self._returns
        )
        return chains.without_content(self.max_aoci, self.p_success, self.price, same, change)

    def observed_chain(self) -> chains.Chain:
        """The smallest chain that holds all that the observation tells."""
        return self.chain(self.observe_content and self.content_matters)
