"""The page that lists every key of the study file, from the schema."""

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from soilgrid.inputs.source import Source, extra_of, meaning_of
from soilgrid.inputs.weather.daily import WeatherSource
from soilgrid.messages import listed
from soilgrid.runs.kinds import KINDS
from soilgrid.studies.shared.soil_column import RootKeys, SoilLayer
from soilgrid.tools.leach import ColumnKeys, Initial, SoluteKeys
from soilgrid.tools.templates import own_keys, sections_of, toml_value

PARTS: dict[str, type[BaseModel]] = {
    "`[column]`": ColumnKeys,
    "`[solute]`": SoluteKeys,
    "Each of `initial`": Initial,
    "Each of `layers`": SoilLayer,
    "`roots`": RootKeys,
    "`weather`": WeatherSource,
}


def _key_rows(keys: dict[str, FieldInfo]) -> list[str]:
    rows = ["| key | default | meaning |", "| --- | --- | --- |"] if keys else []
    for name, field in keys.items():
        if not field.description:
            continue  # the parameters of a release, which have a table of their own
        default = (
            "required"
            if field.is_required()
            else ""
            if field.default in (None, "", [], {})
            else f"`{toml_value(field.default)}`"
        )
        example = extra_of(field, "example")
        shown = f" Example: `{toml_value(example)}`" if isinstance(example, dict) else ""
        rows.append(f"| `{name}` | {default} | {meaning_of(field)}{shown} |")
    return rows


def reference_page() -> str:
    lines = ["# Keys of the study file", "", "Made from the schema by `python docs/make_reference.py`.", ""]
    lines += [
        "## Any file",
        "",
        "An input is a path, or a table of these keys.",
        "",
        *_key_rows(dict(Source.model_fields)),
    ]
    described: set[tuple[str, type]] = set()
    for kind_name, kind in KINDS.items():
        lines += ["", f'## kind = "{kind_name}"']
        shared = []
        for name, heading, section, model in sections_of(kind.schema):
            if (name, model) in described:
                shared.append(f"`{heading}`")
                continue
            described.add((name, model))
            remark = " Takes the keys of any file." if issubclass(model, Source) else ""
            lines += ["", f"### `{heading}`", "", meaning_of(section) + remark]
            if keys := own_keys(model):
                lines += ["", *_key_rows(keys)]
        if shared:
            lines += ["", f"Also {listed(shared, 30)}, as above."]
    lines += ["", "## A column file, and the tables within sections"]
    for heading, model in PARTS.items():
        lines += ["", f"### {heading}", "", *_key_rows(own_keys(model))]
    return "\n".join(lines) + "\n"
