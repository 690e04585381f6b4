import numpy as np
import pytest

from aoci_gym import traces
from aoci_gym.traces.recommend import descriptions

AOCI, AOI = np.indices((21, 21))


@pytest.mark.parametrize(
    ("table", "slot_seconds", "rule"),
    [
        (AOI >= 1, 900, "send in every slot"),
        (AOI > 20, 900, "never send"),
        (AOI >= 3, 900, "send once 45 minutes have passed since the last delivery"),
        (AOI >= 4, 900, "send once 1 hour has passed since the last delivery"),
        (AOI >= 3, 0.25, "send once 0.75 seconds have passed since the last delivery"),
        ((AOI >= 3) & (AOI <= AOCI), None, "send once 3 slots have passed since the last delivery"),
        (AOCI >= 6, 900, "1 hour 30 minutes have passed since a delivery last changed the level"),
        ((AOI >= 5) | (AOCI >= 9), 60, "changes the level, it waits 5 minutes"),
        (np.dstack([AOI >= 2, AOI >= 7]), None, "it waits 2 slots to 7 slots"),
        (np.dstack([AOI >= 2, AOI > 20]), None, "the last delivered level in the saved table"),
    ],
)
def test_a_table_in_words(table, slot_seconds, rule):
    assert descriptions.describe_table(table, slot_seconds).endswith(rule)


def test_the_summary_names_the_categories():
    trace = traces.read(["on", "off", "on"])
    assert "Levels: 2, labelled 'on', 'off'." in descriptions.summary_lines(trace)


def test_close_edges_keep_enough_decimals():
    assert descriptions.format_edges((101325.0123, 101325.5179)) == ["101325.012", "101325.518"]
