"""Words that overturn the rest of a name: 未硬化 is not sealed ground, nor 修复范围 the site."""

import re
from pathlib import PurePosixPath

from soilgrid.messages import tr
from soilgrid.tools.drafting.clues import ROLES, SURFACES, Proposal

OUTDATED = r"作废|旧版|旧数据|(?<![^/])旧(?=/)|备份|superseded|obsolete|backup|(?<![a-z])old(?![a-z])"
QUALIFIERS = [
    (
        ("boundary",),
        r"超标|污染(?=[范区羽])|修复|治理|开挖|管控|周边|缓冲|评价|影响|道路|建筑|车间|水源"
        r"|buffer|exceed|remedia|excavat|treat|plume|building|outline_of_data",
    ),
    (("samples",), r"xrf|快[筛检]|现场筛|浸出|质控|模板|示例|leach|tclp|template"),
    (("excluded", "farmland", "sensitive_sites"), r"[未非无](?:硬化|耕地|农田|敏感)|un(?:paved|sealed)|(?<![a-z])non"),
    (("land_cover", "roads", "sensitive_sites", "factories", "population"), r"规划|拟建|planned|proposed"),
    (("sensitive_sites", "factories"), r"采样|样点|布点|监测[点井]|sampling"),
    (("ecological_zones",), r"区划"),
    (("population",), r"增长|老年|儿童|[男女]性|growth|elder|child|male"),
    (("dem",), r"水位|基岩|water.?(?:table|level)|bedrock"),
    (SURFACES, r"(?<=[_-])(?:sd|std|se|var|variance|error)\b|误差|方差|标准差"),
]


def with_qualifier_asked(proposal: Proposal) -> Proposal:
    look = proposal.look
    file_name = f"{PurePosixPath(look.name).stem} {look.layer or ''}".lower()
    matches = [re.search(words, file_name) for roles, words in QUALIFIERS if proposal.role in roles]
    match = next(filter(None, [re.search(OUTDATED, str(look).lower()), *matches]), None)
    if match is None or proposal.role not in ROLES:
        return proposal
    text = tr(
        'Its name says "{word}". Should it be used as {role}? If so, switch it on.',
        word=match[0],
        role=ROLES[proposal.role],
    )
    return proposal.in_doubt(text)
