"""Finding soilgrid without a PATH. Windows's registry is simulated."""

import configparser
import runpy
import zipfile
from contextlib import nullcontext

import pytest
from builders import ROOT

from soilgrid.tools.plugin import write_plugin

find_program = runpy.run_path(str(ROOT / "qgis_plugin" / "installation.py"))["find_program"]


class Registry:
    """The part of winreg that is used. Keys are nested dictionaries, and values are strings."""

    def __init__(self, user=None, machine=None):
        self.HKEY_CURRENT_USER, self.HKEY_LOCAL_MACHINE = user or {}, machine or {}

    def OpenKey(self, key, path):
        for name in path.split("\\"):
            key = self.QueryValueEx(key, name)[0]
        return nullcontext(key)

    def QueryValueEx(self, key, name):
        if name not in key:
            raise FileNotFoundError(name)
        return key[name], 1

    def QueryInfoKey(self, key):
        return len(key), 0, 0

    def EnumKey(self, key, index):
        return list(key)[index]


def installed(folder, name="soilgrid.exe"):
    folder.mkdir(parents=True)
    (folder / name).touch()
    return folder / name


def test_the_users_own_path_is_read_from_the_registry(tmp_path):
    program = installed(tmp_path / "张三" / "tools")
    registry = Registry({"Environment": {"Path": f'{tmp_path / "gone"};;"%UserProfile%/tools"'}})
    environment = {"PATH": str(tmp_path / "QGIS"), "USERPROFILE": str(tmp_path / "张三")}
    assert find_program(environment, tmp_path, registry) == program
    assert find_program(environment, tmp_path, Registry()) is None


def test_the_newest_registered_python_that_has_it_is_taken(tmp_path):
    programs = {tag: installed(tmp_path / tag / "Scripts") for tag in ("3.9", "3.12")}
    pythons = {tag: {"InstallPath": {"": str(tmp_path / tag)}} for tag in ("3.9", "3.12", "3.13")}
    registry = Registry(machine={"Software": {"Python": {"PyLauncher": {}, "PythonCore": pythons}}})
    assert find_program({}, tmp_path, registry) == programs["3.12"]


@pytest.mark.parametrize(
    ("folder", "registry"),
    [
        (".local/bin", Registry()),
        ("Roaming/Python/Python312/Scripts", Registry()),
        ("envs/gis/Scripts", Registry()),
        (".local/bin", None),
        ("envs/gis/bin", None),
    ],
)
def test_the_folders_of_pipx_pip_and_conda_are_searched(tmp_path, folder, registry):
    program = installed(tmp_path / folder, "soilgrid.exe" if registry else "soilgrid")
    (tmp_path / ".conda").mkdir()
    (tmp_path / ".conda" / "environments.txt").write_text(f"{tmp_path / 'envs' / 'gis'}\n", encoding="utf-8")
    assert find_program({"APPDATA": str(tmp_path / "Roaming")}, tmp_path, registry) == program


def test_a_program_in_the_working_folder_is_not_run(tmp_path, monkeypatch):
    monkeypatch.chdir(installed(tmp_path / "downloads").parent)
    assert find_program({"PATH": ";."}, tmp_path, Registry()) is None


def test_the_plugin_is_offered_to_qgis_3_and_4(tmp_path):
    write_plugin(tmp_path / "plugin.zip")
    metadata = configparser.ConfigParser()
    metadata.read_string(zipfile.Path(tmp_path / "plugin.zip", "soilgrid_processing/metadata.txt").read_text())
    assert [metadata["general"][f"qgis{end}Version"] for end in ("Minimum", "Maximum")] == ["3.22", "4.99"]
