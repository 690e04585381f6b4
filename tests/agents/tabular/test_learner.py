import signal
import subprocess
import sys
import time

import numpy as np

from aoci_gym import Model, agents
from aoci_gym.agents.tabular import learner

ENDLESS = """
import signal, sys, aoci_gym
signal.signal(signal.SIGINT, signal.default_int_handler)
aoci_gym.agents.train("q-learning", aoci_gym.Model(), 100)
try:
    print(flush=True)
    aoci_gym.agents.train("q-learning", aoci_gym.Model(), 10**12)
except KeyboardInterrupt:
    sys.exit(130)
"""


def test_the_number_of_steps_in_a_call_changes_nothing(monkeypatch):
    whole = agents.train("rvi-q", Model(), 30_000)
    monkeypatch.setattr(learner, "MAX_STEPS_PER_CALL", 37)
    in_pieces = agents.train("rvi-q", Model(), 30_000)
    assert whole == in_pieces
    assert np.array_equal(whole.agent, in_pieces.agent)


def test_ctrl_c_stops_endless_training():
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
