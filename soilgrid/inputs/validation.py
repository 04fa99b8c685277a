"""Checking keys against their schema, with errors in the user's words."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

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
            return about(
                where, f"this key is not known. Did you mean {close[0]}?", f"无法识别此键。是否应为 {close[0]}？"
            )
        known = listed(owner.model_fields, 40)
        return about(where, f"this key is not known. The keys here are {known}.", f"无法识别此键。此处可用：{known}。")
    if kind == "missing":
        field = owner.model_fields[steps[-1]]
        chinese = field.json_schema_extra.get("zh") if isinstance(field.json_schema_extra, dict) else ""
        return about(where, f"this is required. {field.description or ''}", f"此项必填。{chinese}")
    if kind == "value_error":
        text = str(context["error"]).rstrip(".。")
        return about(where, f"{text}.", f"{text}。")
    return about(
        where,
        f"{value!r} is not allowed. Give {_wanted(kind, context)}.",
        f"不能填 {value!r}。应为{_wanted(kind, context)}。",
    )


def _wanted(kind: str, context: dict[str, Any]) -> str:
    if bound := next((f"{sign} {context[name]:g}" for name, sign in BOUNDS.items() if name in context), None):
        return tr(f"a number {bound}", f" {bound} 的数")
    if "expected" in context:
        return tr(context["expected"], " " + context["expected"].replace(" or ", " 或 "))
    if "min_length" in context:
        return tr(f"at least {context['min_length']}", f"至少 {context['min_length']} 项")
    return {
        "float": tr("a number, without a unit", "不带单位的数值"),
        "finite": tr("a number", "数值"),
        "int": tr("a whole number", "整数"),
        "bool": tr("true or false", " true 或 false"),
        "list": tr("a list in [ ]", "用 [ ] 括起的列表"),
        "string": tr("text in quotes", "加引号的文本"),
        "path": tr("a path in quotes", "加引号的路径"),
    }.get(
        kind.split("_")[0],
        tr("one table of keys, such as { key = 1 } or a [section]", "一组键值，如 { key = 1 } 或一个 [节]"),
    )
