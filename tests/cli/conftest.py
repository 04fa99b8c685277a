import pytest
from typer.testing import CliRunner

from soilgrid.cli.app import app


@pytest.fixture
def call(town, monkeypatch):
    monkeypatch.chdir(town.folder)

    def invoke(line, *more, status=0):
        done = CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done.stdout if "--json" in line else done.output

    invoke("fishnet boundary.gpkg -o net.gpkg")
    return invoke
