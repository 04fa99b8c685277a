"""The study file, and a recipe for each kind of study."""

from soilgrid.workflows.result import Result, open_result
from soilgrid.workflows.runner import check, run

__all__ = ["Result", "check", "open_result", "run"]
