import pytest

from aoci_gym import Model
from aoci_gym.reporting.labels import describe_model


@pytest.mark.parametrize(
    ("keywords", "without", "text"),
    [
        ({}, [], "source equiprobable:2, p_success 0.9, caps 100"),
        ({"max_aoi": 5}, ["p_success"], "source equiprobable:2, max_aoci 100, max_aoi 5"),
        ({"source": "walk:4,0.2"}, ["M", "max_aoi"], "walk:M,0.2, p_success 0.9, max_aoci 100"),
        ({"source": [[0, 1], [1, 0]]}, [], "source 2x2 matrix, p_success 0.9, caps 100"),
        ({"max_aoci": 2, "penalty": [0, 1]}, [], "caps 2, penalty table"),
    ],
)
def test_a_model_on_one_line(keywords, without, text):
    assert describe_model(Model(**keywords), "update_cost", "weight", *without).endswith(text)
