import pytest


@pytest.fixture(autouse=True)
def examples_in_a_scratch_folder(request):
    """The examples in docstrings write files, and must not depend on the user's language or cache."""
    if isinstance(request.node, pytest.DoctestItem):
        folder, monkeypatch = request.getfixturevalue("tmp_path"), request.getfixturevalue("monkeypatch")
        monkeypatch.chdir(folder)
        monkeypatch.setenv("SOILGRID_LANGUAGE", "en")
        monkeypatch.setenv("SOILGRID_CACHE", str(folder / "cache"))
