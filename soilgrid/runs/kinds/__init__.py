"""The kinds of study, and reading a study file into one of them."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from soilgrid.inputs.validation import validate
from soilgrid.messages import InputError, listed, problem, tr
from soilgrid.runs.kinds.kind import Kind
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.schema import Study


class _Kinds(Mapping[str, Kind]):
    """A run loads only its own."""

    names = ("regional", "capacity", "sites", "inventory", "ecology")

    def __getitem__(self, name: str) -> Kind:
        if name not in self.names:
            raise KeyError(name)
        return import_module(f"{__name__}.{name}").KIND

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


KINDS = _Kinds()


def kind_named(name: Any, place: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise problem(
            place,
            "the kind of study is {name}. Under [study], set kind to one of: {kinds}.",
            name=name or tr("not given"),
            kinds=listed(KINDS),
        )
    return KINDS[name]


def stated(keys: dict[str, Any], name: str) -> Any:
    return keys["study"].get(name) if isinstance(keys.get("study"), dict) else None


def load_study(keys: dict[str, Any], path: Path, reader: InputReader) -> Study:
    """Sections with wrong keys are reported and left out, so that the files of the others can still be checked."""
    schema = kind_named(stated(keys, "kind"), path.name).schema
    with reader.problems.gather():
        return validate(schema, keys, path.name, path.parent)
    try:
        schema.model_validate(keys)
    except ValidationError as error:
        reader.broken = {str(details["loc"][0]) for details in error.errors()}
    if any(field.is_required() and name in reader.broken for name, field in schema.model_fields.items()):
        raise InputError(*reader.problems.messages)
    sound = {name: section for name, section in keys.items() if name not in reader.broken}
    if not reader.broken <= set(schema.model_fields):  # a misspelt section may be any that is missed
        reader.broken |= set(schema.model_fields) - set(sound)
    return validate(schema, sound, path.name, path.parent)
