"""Saving the study that a QGIS dialog drafted: study.toml, and in inputs/ the files that would not outlast QGIS."""

import json
import os
import re
import shutil
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from soilgrid.engine.files import digest
from soilgrid.inputs.source import Section
from soilgrid.inputs.study_file import read_toml
from soilgrid.inputs.tables.samples import pollutant_of
from soilgrid.inputs.validation import validate
from soilgrid.messages import problem, tr
from soilgrid.outputs.disk import move, writing
from soilgrid.standards.pollutants import canonical

Keys = dict[str, Any]

STUDY, COPIES = "study.toml", "inputs"
WRITTEN = ".study-files.json"  # the hashes of what was saved, to tell it from the user's own work
REPEATED = ("sensitive_sites",)
MAX_STEPS_UP = 2  # a file that is further from the study is unlikely to be moved with it
LINE = 110


class DraftFile(Section):
    key: str  # such as erosion.dem
    keys: Keys
    remark: str
    is_temporary: bool


class Draft(Section):
    folder: Path
    keys: Keys  # by their dotted names
    files: list[DraftFile]
    further_keys: str = ""
    open_files: list[Path] = []  # noqa: RUF012 (pydantic copies it)


class _File(Keys):
    """The keys of an input, with a remark on where it came from."""

    remark = ""


def save_draft(path: Path) -> Path:
    """It replaces a study that was saved this way and not changed since, and no other."""
    draft = validate(Draft, json.loads(path.read_text(encoding="utf-8")), path.name)
    folder, study = draft.folder, draft.folder / STUDY
    with writing(folder):
        earlier = _untouched(folder)
        if study.exists() and STUDY not in earlier:
            raise problem(
                study,
                "it was written or changed by hand, and would be lost. Run it as it is, or choose another folder.",
            )
        needed = {Path(file.keys["path"]).resolve() for file in draft.files} | set(map(Path.resolve, draft.open_files))
        spare = {name for name in earlier if name != STUDY and (folder / name).resolve() not in needed}
        copies = _places_for_copies(draft, spare)
        text = _toml(_sections(draft, copies))
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as stage:  # so that a full disk leaves the earlier study whole
            (Path(stage) / STUDY).write_text(text, encoding="utf-8")
            staged = {STUDY: Path(stage) / STUDY}
            for original, name in _with_sidecars(copies):
                staged[name] = Path(shutil.copyfile(original, Path(stage) / Path(name).name))
            hashes = {name: known for name, known in earlier.items() if name not in spare}
            for name, file in reversed(staged.items()):
                (folder / name).parent.mkdir(exist_ok=True)
                hashes[name] = digest(file)
                move(file, folder / name, folder / name)
        (folder / WRITTEN).write_text(json.dumps(hashes), encoding="utf-8")
        for name in spare - set(staged):
            with suppress(OSError):
                (folder / name).unlink()
    return study


def _untouched(folder: Path) -> dict[str, str]:
    try:
        hashes = json.loads((folder / WRITTEN).read_text(encoding="utf-8"))
        ours = [name for name in hashes if name in (STUDY, f"{COPIES}/{Path(name).name}") and (folder / name).is_file()]
        return {name: hashes[name] for name in ours if digest(folder / name) == hashes[name]}
    except (OSError, ValueError, TypeError):
        return {}


def _places_for_copies(draft: Draft, spare: set[str]) -> dict[Path, str]:
    """For each temporary file, a name in the folder that takes nothing of the user's."""
    present = (f"{COPIES}/{file.name}" for file in (draft.folder / COPIES).glob("*"))
    taken = {Path(name).name.partition(".")[0].casefold() for name in present if name not in spare}
    copies = {}
    for file in draft.files:
        path, stem = Path(file.keys["path"]), file.key.rpartition(".")[2]
        if file.is_temporary and path not in copies and path.resolve().parent != (draft.folder / COPIES).resolve():
            stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
            taken.add(free := next(name for name in stems if name not in taken))
            copies[path] = f"{COPIES}/{free}{path.suffix}"
    return copies


def _with_sidecars(copies: dict[Path, str]) -> Iterator[tuple[Path, str]]:
    """A shapefile has its .dbf, a raster its .aux.xml, and an open GeoPackage its -wal."""
    for path, name in copies.items():
        for file in path.parent.iterdir():
            if file.is_file() and (file.name.startswith(f"{path.stem}.") or file.name == f"{path.name}-wal"):
                yield file, name.removesuffix(path.suffix) + file.name.removeprefix(path.stem)


def _shown(path: Path, folder: Path) -> str:
    with suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(path.resolve(), folder.resolve()))
        if relative.parts.count("..") <= MAX_STEPS_UP:
            return relative.as_posix()
    return path.as_posix()


def _sections(draft: Draft, copies: dict[Path, str]) -> Keys:
    sections: Keys = {}
    for key, value in draft.keys.items():
        if key.startswith("study."):  # which comes first
            _put(sections, key, value)
    for file in draft.files:
        keys, path = _File(file.keys), Path(file.keys["path"])
        keys.remark, keys["path"] = file.remark, copies.get(path) or _shown(path, draft.folder)
        if others := keys.pop("more_paths", None):
            keys["path"] = [keys["path"], *(_shown(Path(other), draft.folder) for other in others)]
        if file.key in REPEATED:
            sections.setdefault(file.key, []).append(keys)
        else:
            _put(sections, file.key, keys)
        if file.key == "samples" and "pollutants" in keys:
            columns = _by_pollutant(keys["pollutants"])
            keys["pollutants"] = list(columns)
            sections["pollutant"] = {name: {"column": column} for name, column in columns.items()}
    for key, value in draft.keys.items():
        _put(sections, key, value)
    _merge(sections, _further(draft.further_keys))
    return sections


def _by_pollutant(columns: list[str]) -> dict[str, str]:
    named: dict[str, str] = {}
    for column in columns:
        if (other := named.setdefault(pollutant_of(column), column)) != column:
            name = pollutant_of(column)
            raise problem(
                "[samples]", "{other} and {column} are both {name}. Choose one.", other=other, column=column, name=name
            )
    return named


def _put(sections: Keys, key: str, value: Any) -> None:
    *outer, name = key.split(".")
    for section in outer:
        sections = sections.setdefault(section, {})
    sections[name] = value


def _further(text: str) -> Keys:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / tr("Further keys")  # which errors then name
        path.write_text(text + "\n#", encoding="utf-8")
        keys = read_toml(path)
    if isinstance(keys.get("pollutant"), dict):
        by_name, keys["pollutant"] = keys["pollutant"], {}
        for name, given in by_name.items():
            _merge(keys["pollutant"], {canonical(name): given})
    return keys


def _merge(keys: Keys, further: Keys) -> None:
    for name, value in further.items():
        if isinstance(value, dict) and isinstance(keys.get(name), dict):
            _merge(keys[name], value)
        elif name in REPEATED and name in keys and isinstance(value, list):
            keys[name] += value
        elif name in REPEATED and name in keys and isinstance(value, dict):
            for file in keys[name]:
                _merge(file, value)
        else:
            keys[name] = value


def _name(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _value(value: Any) -> str:
    if isinstance(value, _File) and list(value) == ["path"]:
        return _value(value["path"])
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_name(name)} = {_value(inner)}" for name, inner in value.items()) + " }"
    if isinstance(value, list):
        rows = [""]
        for item in map(_value, value):
            rows += [""] if rows[-1] and len(rows[-1] + item) > LINE else []
            rows[-1] += f"{item}, "
        lines = "".join(f"    {row.rstrip()}\n" for row in rows)
        return f"[\n{lines}]" if len(rows) > 1 else f"[{rows[0].removesuffix(', ')}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _remark(value: Any) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(value.remark, LINE)] if isinstance(value, _File) else []


def _section(heading: str, keys: Keys) -> list[str]:
    lines = ["", *_remark(keys), heading]
    for name, value in keys.items():
        lines += [*_remark(value), f"{_name(name)} = {_value(value)}"]
    return lines


def _toml(sections: Keys) -> str:
    loose, lines = [], []
    for name, section in sections.items():
        parts = list(section.values()) if isinstance(section, dict) else section
        is_of_tables = isinstance(parts, list) and all(isinstance(part, dict) for part in parts)
        if name == "pollutant" and isinstance(section, dict) and is_of_tables:
            for pollutant, keys in section.items():
                lines += _section(f"[pollutant.{_name(pollutant)}]", keys)
        elif isinstance(section, dict):
            lines += _section(f"[{_name(name)}]", section)
        elif is_of_tables:
            lines += [line for keys in section for line in _section(f"[[{_name(name)}]]", keys)]
        else:
            loose.append(f"{_name(name)} = {_value(section)}")
    opening = tr("Built in QGIS. To run it again: soilgrid run study.toml. Paths are relative to this file.")
    return "\n".join([f"# {opening}", *loose, *lines]) + "\n"
