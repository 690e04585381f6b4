"""On a channel without losses, the search's sampled costs are the exact ones."""

import pytest

from aoci_gym import Model, traces
from aoci_gym.policies.baselines import FAMILIES
from aoci_gym.traces.recommend.rules import fit_rules, on_change_rule
from aoci_gym.traces.recommend.search import ScheduleSearch
from tests.reference import LOPSIDED
from tests.traces.reference import make_env, markov_log


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize("update_cost", [0, 12, 10_000])
def test_the_best_member_of_a_family_is_found(family, update_cost):
    env = make_env(markov_log(500), p_success=1, update_cost=update_cost, max_aoci=20, max_aoi=9)
    costs = {age: traces.replay(env, family.make(age)).average_cost for age in range(1, 25)}
    search = ScheduleSearch(env.unwrapped.model, env.unwrapped.trace, seed=0)
    assert costs[search.best_age(family)] == pytest.approx(min(costs.values()))


@pytest.mark.parametrize("reading_cost", [0, 4])
def test_the_best_hold_off_is_found(reading_cost):
    model = Model(LOPSIDED, p_success=1, weight=2)
    trace = traces.read(markov_log(500), edges=[0.5, 1.5])
    costs = {
        hold_off: on_change_rule(hold_off, 2 * reading_cost).replay(model, trace).average_cost
        for hold_off in range(1, 30)
    }
    rules = fit_rules(model, trace, reading_cost, seed=0)
    assert rules["on-change"].hold_off == min(costs, key=costs.get)
