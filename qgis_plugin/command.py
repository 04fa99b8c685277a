"""Running the soilgrid command, out of reach of QGIS's own GDAL, PROJ and Python."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from queue import Empty, Queue
from threading import Thread
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsApplication, QgsProcessingException

from .dialogs import TOOLS, tr
from .installation import find_program

SETTING = "SOILGRID_PROGRAM"
FOREIGN = re.compile(r"(?i)PYTHON|__PYVENV|GDAL|OGR_|CPL_|PROJ_|GEOTIFF_|QT_|QGIS|OSGEO4W|O4W_|GISBASE|GRASS|MPL")
SEARCH_PATHS = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FRAMEWORK_PATH")
PROGRESS = re.compile(r" *(\d+)% (.*)")
GRACE_S = 5


def environment(inherited: Mapping[str, str], prefix: str) -> dict[str, str]:
    """Without QGIS's settings, and without its folders in the search paths unless they are the system's."""
    bundle = re.match(r".*\.app(?=/)", prefix)
    home = Path(inherited.get("OSGEO4W_ROOT") or (bundle[0] if bundle else prefix)).resolve()
    clean = {name: value for name, value in inherited.items() if not FOREIGN.match(name)}
    for name in SEARCH_PATHS:
        if name in clean and home.as_posix() not in ("/", "/usr", "/usr/local"):
            entries = clean[name].split(os.pathsep)
            clean[name] = os.pathsep.join(entry for entry in entries if not Path(entry).resolve().is_relative_to(home))
    return {**clean, "SOILGRID_LANGUAGE": tr("en", "zh"), "NO_COLOR": "1", "TTY_COMPATIBLE": "0"}


def program() -> list[str]:
    """The one in the settings; else the installation that built this plugin; else any that an installer left."""
    if chosen := (ProcessingConfig.getSetting(SETTING) or "").strip('" '):
        found = shutil.which(chosen)
    elif Path(TOOLS["python"]).is_file() and Path(TOOLS["package"]).is_dir():
        return [TOOLS["python"], "-P", "-m", "soilgrid"]
    else:
        registry = import_module("winreg") if sys.platform == "win32" else None
        found = str(find_program(os.environ, Path.home(), registry) or "")
    if not found:
        raise QgsProcessingException(
            tr(
                f"{chosen or 'soilgrid'} was not found. Install soilgrid outside QGIS, and give the path of its "
                "program under Settings > Options > Processing > Providers > soilgrid.",
                f"找不到 {chosen or 'soilgrid'}。请在 QGIS 之外安装 soilgrid，"
                "并在“设置 > 选项 > 数据处理 > 提供者 > soilgrid”中填写程序路径。",
            )
        )
    return [found]


def _forward(lines: Iterable[str], queue: Queue[str | None]) -> None:
    for line in lines:
        queue.put(line.rstrip())
    queue.put(None)


def _stop(process: subprocess.Popen[str]) -> None:
    if sys.platform != "win32":  # an interrupted run tidies up at once; a killed one, the next time
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_S)
    process.kill()


def call(arguments: list[str], feedback: Any, warned: set[str] | None = None) -> str:
    """What it printed. Its progress and messages go to `feedback`, but for warnings that are already in `warned`."""
    line, messages, warned = [*program(), *arguments], [], set() if warned is None else warned
    feedback.pushCommandInfo(subprocess.list2cmdline(["soilgrid", *arguments]))
    with tempfile.TemporaryFile() as printed:
        with subprocess.Popen(
            line,
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=subprocess.PIPE,
            env=environment(os.environ, QgsApplication.prefixPath()),
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            queue: Queue[str | None] = Queue()
            Thread(target=_forward, args=(process.stderr, queue), daemon=True).start()
            while not feedback.isCanceled():
                with suppress(Empty):
                    if (text := queue.get(timeout=0.1)) is None:
                        break
                    messages += _show(text, feedback, warned)
            else:
                _stop(process)
                raise QgsProcessingException(tr("Cancelled.", "已取消。"))
        printed.seek(0)
        output = printed.read().decode("utf-8", "replace")
    if process.returncode:
        feedback.pushConsoleInfo(output)
        raise QgsProcessingException("\n".join(messages[-40:]) or f"soilgrid: {process.returncode}")
    return output


def _show(text: str, feedback: Any, warned: set[str]) -> list[str]:
    """The line, if it may explain a failure."""
    if step := PROGRESS.fullmatch(text):
        feedback.setProgress(int(step[1]))
        feedback.setProgressText(step[2])
    elif text.startswith(("Warning: ", "警告：")):
        if text not in warned:
            feedback.pushWarning(text)
        warned.add(text)
    elif text:
        feedback.pushInfo(text)
        return [text]
    return []
