import dataclasses
import pickle
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import Model, evaluate, policies, scenarios, sources
from tests.reference import LOPSIDED

# A source of nine values whose return probability depends on the value.
UNEVEN = np.tile(np.arange(1, 10) / 45, (9, 1))


@pytest.mark.parametrize("make", [Model, lambda **keywords: gym.make("AoCI-v0", **keywords)])
@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"p_success": float("nan")}, "p_success.*not nan"),
        ({"p_success": 1.2}, "from 0 to 1, not 1.2"),
        ({"p_success": "0.5"}, "not '0.5'"),
        ({"update_cost": -3}, "update_cost.*not -3"),
        ({"weight": float("inf")}, "weight.*not inf"),
        ({"max_aoci": 10.5}, "max_aoci must be a whole number.*not 10.5"),
        ({"max_aoci": True}, "not True"),
        ({"max_aoi": 0}, "max_aoi .*not 0"),
        ({"observe_content": "no"}, "not 'no'"),
        ({"p_sucess": 0.5}, "'p_sucess'. Did you mean 'p_success'"),
        ({"source": "wlak:4,0.2"}, "'wlak'. Did you mean 'walk'"),
        ({"source": "walk:4"}, "'walk:4' must have the form walk:M,p_forward"),
        ({"source": "walk:4,1.5"}, "p_forward.*not 1.5"),
        ({"source": "equiprobable:1"}, "from 2 to 256, not 1"),
        ({"source": "sticky:2,1"}, "'sticky:2,1' is reducible"),
        ({"frameskip": 1}, "unexpected keyword argument 'frameskip'"),
        ({"channel": "bursty:0.1,0.2"}, "2 states, but p_success is 0.9"),
        ({"channel": "bursty:0.1,0.2", "p_success": [1, 0, 0]}, "give it 2 entries"),
        ({"channel": "bursty:0.1,0.2", "p_success": [1, 2]}, r"p_success\[1\].*not 2"),
        ({"channel": "bursty:0,0.2", "p_success": [1, 0]}, "channel 'bursty:0,0.2' is reducible"),
        ({"channel": [[1, 0], [0.5, 0.4]], "p_success": [1, 0]}, "row 1 of the channel sums"),
        ({"p_success": [0.9, 0.1]}, "no channel"),
        ({"battery": 3}, "battery=3 needs p_harvest"),
        ({"p_harvest": 0.3}, "needs a battery"),
        ({"battery": 0, "p_harvest": 0.3}, "battery.*not 0"),
        ({"battery": 3, "p_harvest": 0}, "p_harvest must be above 0"),
        ({"penalty": "dedline:3"}, "Did you mean 'deadline'"),
        ({"penalty": "aoi:3"}, "must have the form aoi"),
        ({"penalty": "deadline:2.5"}, "whole number.*not 2.5"),
        ({"penalty": "power:9"}, "lower the power"),
        ({"penalty": 3}, "or a table of costs, not 3"),
        ({"penalty": [1, 2]}, "has 2 entries.*max_aoci=100"),
        ({"penalty": [1, np.nan], "max_aoci": 2}, "AoCI of 2.*not nan"),
        ({"penalty": [-1, 1], "max_aoci": 2}, "AoCI of 1.*not -1"),
        ({"source": None}, "not None"),
        ({"source": [[0.5, 0.5], [0.49, 0.5]]}, "row 1 of the source sums to 0.99"),
        ({"source": [[1.5, -0.5], [0.5, 0.5]]}, r"source\[0\]\[1\].*not -0.5"),
        ({"source": [[np.nan, 1], [0.5, 0.5]]}, "not nan"),
        ({"source": [[0.5, 0.5], [0, 1]]}, "value 1 never leads to 0"),
        ({"source": [[1, 0], [0.5, 0.5]]}, "value 0 never leads to 1"),
        ({"source": [[0.5, 0.5], [1]]}, "square matrix"),
        ({"source": [[0.5, 0.5, 0], [0, 1, 0]]}, r"shape is \(2, 3\)"),
    ],
)
def test_bad_parameters_are_named(make, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(**keywords)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: Model(max_aoci=10**9), "to 2,000, not 1000000000"),
        (lambda: Model("equiprobable:100000"), "to 256, not 100000"),
        (lambda: Model("walk:64,0.5", max_aoci=2000, observe_content=True), "limit is 33,554,432"),
        (lambda: Model(battery=10**9, p_harvest=0.5), "to 255, not 1000000000"),
        (lambda: Model(max_aoci=2000, battery=99, p_harvest=0.5), "100 modes.*limit is 33,554,432"),
        (lambda: scenarios.model("AoCI-Field-v0", battery=200), "402 modes, and the limit is 256"),
        (lambda: evaluate(Model(UNEVEN, max_aoci=2000), policies.zero_wait()), "limit is"),
    ],
)
def test_large_models_are_refused_before_allocating(work, message):
    evaluate(Model(), policies.zero_wait())  # imports are not the model's allocations
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            work()
        _, peak_bytes = tracemalloc.get_traced_memory()
        assert peak_bytes < 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("third", [0.333, 0.3333333, np.float32(1 / 3)])
def test_rows_off_by_rounding_are_normalised(third):
    np.testing.assert_allclose(Model(np.full((3, 3), third)).matrix, 1 / 3, rtol=1e-15)


@pytest.mark.parametrize("size", [7, 12, 150, 256])
def test_the_tolerance_of_a_row_follows_from_its_rounding(size):
    typed = np.full((size, size), round(1 / size, 3))
    np.testing.assert_allclose(Model(typed).matrix, 1 / size)
    for wrong in (typed + 0.002, np.full((size, size), 1.01 / size)):
        with pytest.raises(ValueError, match="row 0 of the source sums to"):
            Model(wrong)


def test_named_sources():
    assert sources.equiprobable(2).tolist() == [[0.5, 0.5], [0.5, 0.5]]
    assert sources.walk(2, 0.25).tolist() == [[0, 1], [1, 0]]
    assert sources.walk(4, 0.25)[[0, 3]].tolist() == [[0, 0.25, 0, 0.75], [0.25, 0, 0.75, 0]]
    assert sources.sticky(3, 0.5)[1].tolist() == [0.25, 0.5, 0.25]


def test_a_model_is_a_frozen_value():
    matrix = np.array(LOPSIDED)
    model = Model(matrix, max_aoci=7)
    matrix[0] = 0
    assert model.max_aoi == 7
    assert {model, Model(LOPSIDED, max_aoci=7.0), pickle.loads(pickle.dumps(model))} == {model}
    assert dataclasses.replace(model, p_success=0.5) == Model(LOPSIDED, 0.5, max_aoci=7)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.p_success = 0.5
    with pytest.raises(ValueError, match="read-only"):
        model.matrix[0, 0] = 1
