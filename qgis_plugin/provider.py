"""The entry in the toolbox, and its one setting."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import Breaks, Samples, Step
from .command import SETTING
from .dialogs import TOOLS, tr
from .studies import Build, Run

CLASSES = {"regional": Build, "capacity": Build, "run": Run, "samples": Samples, "breaks": Breaks}


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "soilgrid"

    def name(self) -> str:
        return "soilgrid"

    def load(self) -> bool:
        text = tr("The soilgrid program, if it is not found", "soilgrid 程序的路径（未能自动找到时填写）")
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, text, "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for name in TOOLS["tools"]:
            self.addAlgorithm(CLASSES.get(name, Step)(name))

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]  # a shapefile would cut the names of the new columns

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        return "gpkg"

    def supportsNonFileBasedOutput(self) -> bool:
        return False


class Plugin:
    provider = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
