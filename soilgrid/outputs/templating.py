"""The templates of the web page and of QGIS's files. Everything put into them is escaped."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from soilgrid.messages import tr
from soilgrid.outputs.catalogue import label

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@cache
def _environment() -> Environment:
    loader = PackageLoader("soilgrid.outputs")
    environment = Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined
    )
    environment.globals.update(tr=tr, label=label, zip=zip)
    return environment


def compile_templates() -> None:
    for name in _environment().list_templates(["html", "qgs", "qml", "xml"]):
        _environment().get_template(name)


def render(template: str, **values: Any) -> str:
    return NOT_IN_XML.sub(" ", _environment().get_template(template).render(values))
