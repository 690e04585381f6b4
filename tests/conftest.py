import json
import os

import pytest
from hypothesis import HealthCheck, settings

from aoci_gym._util.jit import compile_from_now_on

os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
os.environ.setdefault("SDL_AUDIODRIVER", "dummy")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("AOCI_EXAMPLES", "150")),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Otherwise the order of the tests would decide which of them are interpreted.
compile_from_now_on()


@pytest.fixture
def aoci(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, checks its exit code, and returns what it printed."""
    from aoci_gym.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments, code=0):
        words = [word for part in arguments for word in _words(part)]
        status = main(words)
        out, err = capsys.readouterr()
        assert status == code, err
        run.err = " ".join(err.split())
        return json.loads(out) if "--json" in words and out else out

    return run


def _words(part):
    return part.split() if isinstance(part, str) else [str(part)]
