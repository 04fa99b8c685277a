import pytest

from soilgrid.outputs.figures import pictures


@pytest.fixture(autouse=True)
def coarse_pictures(monkeypatch):
    """Every map is still drawn, but pixels take much of a study's time. tests/outputs looks at them in full."""
    monkeypatch.setattr(pictures, "DPI", 50)
