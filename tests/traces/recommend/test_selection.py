import pytest

from aoci_gym import Model, traces
from aoci_gym.traces.recommend.rules import SIMPLEST_FIRST, fit_rules, simplest_adequate_rule
from tests.reference import LOPSIDED
from tests.traces.reference import markov_log


@pytest.mark.parametrize(
    ("periodic", "expected"),
    [
        ([11, 51, 21, 91], "model"),  # always worse, though by far less than the folds differ
        ([14, 48, 24, 88], "periodic"),  # worse by 1, with a standard error of 1.73
        ([15, 49, 25, 89], "model"),  # worse by 2, with the same error
        ([10, 50, 20, 90], "periodic"),  # the same
        ([10.3, 50.3, 20.3, 90.3], "periodic"),  # always worse, but by under 1%
    ],
)
def test_a_table_must_win_by_a_standard_error(periodic, expected):
    costs = {"model": [10, 50, 20, 90], "periodic": periodic, "zero-wait": [20, 60, 30, 99]}
    assert simplest_adequate_rule(costs) == expected


def test_every_rule_has_a_rank():
    trace = traces.read(markov_log(50), edges=[0.5, 1.5])
    assert set(fit_rules(Model(LOPSIDED, max_aoci=5), trace, 0, seed=0)) == set(SIMPLEST_FIRST)
