"""Checking keys against their schema, with errors in the user's words."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from soilgrid.inputs.source import meaning_of
from soilgrid.messages import InputError, about, listed, tr

Model = TypeVar("Model", bound=BaseModel)

BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def validate(model: type[Model], given: dict[str, Any], place: str, folder: Path | None = None) -> Model:
    try:
        return model.model_validate(given, context={"folder": folder})
    except ValidationError as error:
        texts = [_explain(model, details, place) for details in error.errors()]
        raise InputError(*dict.fromkeys(texts)) from None


def _explain(model: type[BaseModel], error: Any, place: str) -> str:
    # Steps in angle brackets are the tags of a union, not keys.
    steps = [step for step in error["loc"] if not str(step).startswith(("<", "[", "function-", "constrained-"))]
    steps = [step for step in steps if step not in ("float", "str", "bool", "int")]
    owner = model
    for step in steps[:-1]:
        if field := owner.model_fields.get(step):
            owner = next(models_in(field.annotation), owner)
    keys = [f"#{step + 1}" if isinstance(step, int) else step for step in steps]
    where = f"{place}, [{keys[0]}] {' '.join(keys[1:])}" if len(keys) > 1 else ", ".join([place, *keys])
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        close = get_close_matches(str(steps[-1]).lower(), owner.model_fields, 1, 0.55)
        if close:
            return about(where, "this key is not known. Did you mean {first}?", first=close[0])
        known = listed(owner.model_fields, 40)
        return about(where, "this key is not known. The keys here are {known}.", known=known)
    if kind == "missing":
        meaning = meaning_of(owner.model_fields[steps[-1]])
        return about(where, "this is required. {meaning}", meaning=meaning)
    if kind == "value_error":
        text = str(context["error"]).rstrip(".。")
        return about(where, "{text}.", text=text)
    return about(where, "{value!r} is not allowed. Give {kind}.", value=value, kind=_wanted(kind, context))


def _wanted(kind: str, context: dict[str, Any]) -> str:
    if bound := next((f"{sign} {context[name]:g}" for name, sign in BOUNDS.items() if name in context), None):
        return tr("a number {bound}", bound=bound)
    if "expected" in context:
        choices = context["expected"].replace(" or ", tr(" or "))
        return tr("{choices}", context="after the word Give", choices=choices)
    if "min_length" in context:
        return tr("at least {min_length}", min_length=context["min_length"])
    return {
        "float": tr("a number, without a unit"),
        "finite": tr("a number"),
        "int": tr("a whole number"),
        "bool": tr("true or false"),
        "list": tr("a list in [ ]"),
        "string": tr("text in quotes"),
        "path": tr("a path in quotes"),
    }.get(kind.split("_")[0], tr("one table of keys, such as { key = 1 } or a [section]"))
