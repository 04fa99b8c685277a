"""Finding soilgrid from inside QGIS, whose launcher on Windows replaces the PATH with its own."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

USER_SETTINGS = r"Environment"
SYSTEM_SETTINGS = r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment"
PYTHONS = r"Software\Python"  # PEP 514: a key for each maker, and in it one for each installation


def find_program(environment: Mapping[str, str], home: Path, registry: Any = None) -> Path | None:
    """The first in the folders where installers put it. `registry` is the module winreg, on Windows."""
    folders = _on_windows(environment, home, registry) if registry else _elsewhere(environment, home)
    for folder in folders:
        program = folder / ("soilgrid.exe" if registry else "soilgrid")
        with suppress(OSError):  # a drive that is gone, or a folder of another user
            if folder.is_absolute() and program.is_file():
                return program
    return None


def _elsewhere(environment: Mapping[str, str], home: Path) -> Iterator[Path]:
    yield from map(Path, environment.get("PATH", "").split(":"))
    yield home / ".local" / "bin"  # pipx and uv
    yield from (folder / "bin" for folder in _conda_environments(home))


def _on_windows(environment: Mapping[str, str], home: Path, registry: Any) -> Iterator[Path]:
    user, machine = registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE
    outside = [_value(registry, machine, SYSTEM_SETTINGS, "Path"), _value(registry, user, USER_SETTINGS, "Path")]
    for entry in ";".join([environment.get("PATH", ""), *outside]).split(";"):
        yield Path(re.sub(r"%(\w+)%", lambda name: environment.get(name[1].upper(), name[0]), entry.strip('" ')))
    yield home / ".local" / "bin"  # pipx and uv
    for hive in (user, machine):
        for maker in _subkeys(registry, hive, PYTHONS):
            for tag in _newest_first(_subkeys(registry, hive, rf"{PYTHONS}\{maker}")):
                yield Path(_value(registry, hive, rf"{PYTHONS}\{maker}\{tag}\InstallPath", "")) / "Scripts"
    for variable, pattern in (
        ("APPDATA", "Python/Python3*/Scripts"),  # pip install --user
        ("LOCALAPPDATA", "Packages/PythonSoftwareFoundation.*/LocalCache/local-packages/Python3*/Scripts"),
    ):
        if variable in environment:
            yield from map(Path, _newest_first([str(path) for path in Path(environment[variable]).glob(pattern)]))
    yield from (folder / "Scripts" for folder in _conda_environments(home))


def _newest_first(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: [int(number) for number in re.findall(r"\d+", name)], reverse=True)


def _conda_environments(home: Path) -> list[Path]:
    try:
        listing = (home / ".conda" / "environments.txt").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return []
    return [Path(line.strip()) for line in listing.splitlines()]


def _value(registry: Any, hive: Any, path: str, name: str) -> str:
    try:
        with registry.OpenKey(hive, path) as key:
            return str(registry.QueryValueEx(key, name)[0])
    except OSError:
        return ""


def _subkeys(registry: Any, hive: Any, path: str) -> list[str]:
    try:
        with registry.OpenKey(hive, path) as key:
            return [registry.EnumKey(key, index) for index in range(registry.QueryInfoKey(key)[0])]
    except OSError:
        return []
