import hashlib
import json

import pytest

from aoci_gym import scenarios, solve
from aoci_gym.sampled_models import sampled_keywords


def test_an_index_gives_the_model_that_it_always_has():
    drawn = json.dumps([sampled_keywords(index) for index in range(1100)], sort_keys=True)
    assert hashlib.sha256(drawn.encode()).hexdigest()[:16] == "1d2363b388af9ee5"


def test_every_model_is_markov_and_has_a_positive_optimal_cost():
    for index in [*range(100), 2**32 - 1]:
        solution = solve(scenarios.sample(index))
        assert solution.exact
        assert solution.average_cost >= 1


def test_the_parts_are_drawn_as_often_as_the_manual_says():
    drawn = [sampled_keywords(index) for index in range(4000)]
    for share, has_it in [
        (1 / 3, lambda keywords: "walk" in keywords["source"]),
        (1 / 3, lambda keywords: "sticky" in keywords["source"]),
        (1 / 6, lambda keywords: "observe_content" in keywords),
        (0.3, lambda keywords: "channel" in keywords),
        (0.25, lambda keywords: "battery" in keywords),
    ]:
        assert sum(map(has_it, drawn)) / len(drawn) == pytest.approx(share, abs=0.025)


@pytest.mark.parametrize("index", [-1, 0.5, "3", 2**32])
def test_a_bad_index_is_refused(index):
    with pytest.raises(ValueError, match="index must be a whole number"):
        scenarios.sample(index)
