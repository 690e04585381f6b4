import numpy as np

from aoci_gym import Model, Policy
from aoci_gym.reporting.thresholds import threshold_table

MODEL = Model(max_aoci=8)
AOCI, AOI = np.indices(MODEL.table_shape)


def test_aois_with_the_same_threshold_share_a_row():
    thresholds = np.array([0, 4, 4, 4, 6, 9, 9, 9, 9])
    table = threshold_table(MODEL, Policy(thresholds[AOI] <= AOCI))
    assert table.rows == [["1-3", "4"], ["4", "6"], ["5-8", "never"]]
    assert not table.notes


def test_a_note_says_when_the_thresholds_are_not_the_whole_policy():
    [note] = threshold_table(MODEL, Policy(AOCI == 4)).notes
    assert "also idles at some greater AoCIs" in note
