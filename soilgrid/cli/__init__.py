"""The commands: parse, call, print. Each imports what it needs when it runs, so that --help is quick."""

from soilgrid.cli import explain, models, plugin, steps, studies  # noqa: F401  (they add their commands)

__all__: list[str] = []
