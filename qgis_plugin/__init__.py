"""soilgrid's tools in the Processing toolbox.

This runs in QGIS's Python, and imports nothing of soilgrid: it calls the command. `soilgrid plugin` adds tools.json.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
