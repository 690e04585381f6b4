from pathlib import Path

import numpy as np
import pytest

from aoci_gym import traces
from aoci_gym.traces.recommend import descriptions

AOCI, AOI = np.indices((21, 21))


@pytest.mark.parametrize(
    ("table", "slot", "rule"),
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
def test_rules(table, slot, rule):
    assert descriptions.table_rule(table, slot).endswith(rule)


def test_categories_and_close_edges():
    assert "Levels: 2, labelled 'on', 'off'." in descriptions.summary_lines(
        traces.read(["on", "off", "on"])
    )
    assert descriptions.edge_names((101325.0123, 101325.5179)) == ["101325.012", "101325.518"]


def test_the_command_says_what_it_understood(aoci):
    rows = [
        f"2031-03-{17 + row // 24} {row % 24:02}:00,{name},{-999 if row == 50 else row // 3 % 9}\n"
        for row in range(96)
        for name in ("shed", "cellar")
        if not 20 <= row < 32
    ]
    Path("log.csv").write_text("time,sensor,temp\n,,°C\n" + "".join(rows), encoding="utf-8")
    printed = aoci("trace log.csv --where sensor=shed --missing -999 --levels 4 --max-aoci 20")
    for told in (
        "83 readings of 'temp (°C)', from 0 to 8, 1 hour apart",
        "from 2031-03-17 00:00:00 to 2031-03-20 23:00:00. 13.5% of it was dropped",
        "edges at 2, 4, 6.",
        "The rule: ",
        "If readings were free, on-change would save",
    ):
        assert told in " ".join(printed.split())
    assert aoci.err.count("--slot 1h --hold") == 1
