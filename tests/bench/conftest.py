import pytest

from aoci_gym.plots import style


@pytest.fixture
def no_figure_files(monkeypatch):
    """Figures are built, but not rendered, which takes most of a report's time."""
    monkeypatch.setattr(style, "save_figure", lambda *_, **__: None)
