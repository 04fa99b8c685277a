"""An inventory study from its inputs to its findings."""

from soilgrid.outputs.findings import Findings
from soilgrid.studies.inventory.compute import compute
from soilgrid.studies.inventory.present import present
from soilgrid.studies.inventory.read import read
from soilgrid.studies.inventory.schema import InventoryStudy
from soilgrid.studies.shared.read.reader import InputReader, Progress


class Inventory:
    def __init__(self, study: InventoryStudy, reader: InputReader) -> None:
        self.study, self.inputs = study, reader.attempt(read, study, reader)

    def compute(self, found: Findings, progress: Progress) -> None:
        present(self.study, self.inputs, compute(self.inputs, progress), found)
