import pytest

from aoci_gym import traces


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as a log, and reads it. A warning that no test expects is an error."""

    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return traces.read(path, **options)

    return read
