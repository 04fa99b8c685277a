"""Which headers of a laboratory's table name evidence, and by what name."""

import re

from soilgrid.inputs.tables.files import ID_NAME
from soilgrid.inputs.tables.samples import pollutant_of
from soilgrid.inputs.units import split_header
from soilgrid.standards.pollutants import is_known, name_key
from soilgrid.studies.ecology.read.conditions import is_condition
from soilgrid.studies.ecology.schema import Effects, Evidence

AVAILABLE = re.compile(
    r"[\s_-]*\(?(?:DTPA|avail(?:able)?|extractable|有效态?|提取态|可利用态)\)?[\s_-]*", re.IGNORECASE
)
BOOKKEEPING = re.compile(
    r"rep(?:licate)?s?|(?:重复|平行).*|序号|no\.?|n|plot|sample|样方|样品|.*(?:date|日期|时间)|time|year|年份|notes?|remarks?|备注"
)
CONTEXT = re.compile(
    r"[xy]|lon(?:gitude)?|lat(?:itude)?|(?:east|north)ing|[经纬]度|habitat|生境|landuse|用地类型|depth|.*深度|.*标准[差误]"
)
SCATTER = re.compile(r"(?:^|[\s_(-])(?:sd|se|sem|std)\)?$", re.IGNORECASE)


def evidence_name(header: str, source: Evidence) -> str:
    if isinstance(source, Effects):
        return split_header(header)[0]
    return pollutant_of(AVAILABLE.sub(" ", header).strip().removeprefix("T-"))


def is_bookkeeping(header: str) -> bool:
    return bool(BOOKKEEPING.fullmatch(name_key(header)) or ID_NAME.fullmatch(name_key(header)))


def is_evidence(header: str, source: Evidence) -> bool:
    name = evidence_name(header, source)
    if source.evidence:
        return name_key(name) in {name_key(evidence_name(wanted, source)) for wanted in source.evidence}
    if isinstance(source, Effects):
        is_context = CONTEXT.fullmatch(name_key(name)) or is_condition(header)
        return not (is_bookkeeping(name) or is_context or SCATTER.search(name))
    return is_known(name)
