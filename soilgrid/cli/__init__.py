"""The commands: parse, call, print. Each imports what it needs when it runs, so that --help is quick."""

from soilgrid.cli import models, steps, studies  # noqa: F401  (they add their commands)
from soilgrid.cli.app import main

__all__ = ["main"]
