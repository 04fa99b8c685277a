"""What laboratories call their columns, and what their codes mean. Headers are matched as `header_key` writes them."""

import re

from soilgrid.inputs.units import split_header
from soilgrid.standards.pollutants import name_key


def header_key(header: str) -> str:
    """
    >>> header_key("Sample No."), header_key("检出限（mg/kg）"), header_key("检测项目：")
    ('sampleno', '检出限', '检测项目')
    """
    return re.sub(r"[.#:/]|\(.*\)$", "", name_key(split_header(header)[0]))


_ID = "(?:id|code|name|no|num|number|ref|reference|identifier)"
# Each role's spellings, the likeliest first.
_SPELLINGS = {
    "sample": (
        rf"(?:sys|field|client)sample{_ID}?|(?:客户|现场|野外|送样|原)(?:样品)?(?:编号|编码|样号|名称|标识)",
        rf"samp(?:le)?{_ID}|(?:样品|样本|土样|采样)(?:编号|编码|号|标识|原标识)|样号|(?:field|client|activity)id(?:entifier)?",
        r"samples?|样品(?:名称)?|id|编号",
        rf"lab(?:oratory)?(?:sample)?{_ID}|实验室(?:样品)?编号|(?:分析|检测)编号",
    ),
    "location": (
        rf"(?:sys|monitoring)?loc(?:a|ation)?{_ID}|(?:samplepoint|point|station|bore(?:hole)?|boring|hole|well|site){_ID}"
        r"|(?:监测|检测|采样|取样)?(?:点位|样点|点|钻孔|孔|井位?)(?:编号|编码|号|名称)",
        r"station|bore(?:hole)?|boring|point|site|well|监测井|(?:sample)?location|(?:监测|检测|采样|取样)?(?:点位|样点|钻孔)|(?:监测|采样)[地]?点",
    ),
    "analyte": (
        r"(?:chemical|analyte|param(?:eter)?|compound|constituent|characteristic|determinand|substance)(?:name)?"
        r"|(?:检测|监测|分析|测试|检验|测定)(?:项目|指标|因子|参数|物)(?:名称)?|污染物(?:名称|项目)?|目标化合物|化合物(?:名称)?",
        r"parlabel|pollutant|element|metal|contaminant|analysis|test(?:name)?|项目(?:名称)?|指标|因子|元素|参数|分析物",
    ),
    "cas": (r"cas(?:no|rn|num|number|号|编号)?",),
    "result": (
        r"(?:report(?:ed)?|final)?result(?:s|value|numeric|measurevalue|text)?|(?:检测|监测|分析|测试|检验|测定)(?:结果|值|浓度)",
        r"parval|conc(?:entration)?|(?:measured)?value|amount|mgkg|结果|浓度|含量|实测值|数值",
    ),
    "unit": (
        r"(?:report(?:ed)?)?(?:result|param(?:eter)?|conc(?:entration)?)(?:measure)*units?(?:code)?|(?:结果|浓度|计量)单位",
        r"units?|uom|单位",
    ),
    "qualifier": (
        r"(?:lab(?:oratory)?|validat(?:or|ion|ed)|interpreted|final|result|data|measure)?(?:qualifiers?|quals?|flags?|q)(?:code)?"
        r"|(?:result)?(?:prefix|sign|operator)|resultdetectionconditiontext|(?:结果|数据)?(?:标识|标志|标记|符号|限定符|修饰符)",
    ),
    "detected": (r"(?:is)?detect(?:ed|ion)?(?:flag|yn|ind|indicator)?\??|是否检出|检出(?:情况|标识|标志)",),
    "censored": (r"(?:is)?(?:nd|nondetect|censored|bdl|belowlod)(?:flag)?\??|是否未检出",),
    "limit": (
        r"(?:report(?:ing)?(?:detection)?|(?:practical)?quantit?ation|quantification)limit|rl|mrl|pql|loq|lor|报告限|定量限|测定下限",
    ),
    "method_limit": (
        r"(?:method)?detection(?:quantitation)?limit(?:measure)*(?:value)?|mdl|lod|dl|(?:方法|最低)?检[出测]限",
    ),
    "limit_unit": (r"(?:detection|reporting|quantitation)*limit(?:measure)*units?(?:code)?|检出限单位",),
    "fraction": (r"(?:result)?(?:sample)?fraction(?:text|code)?|totalordissolved|形态",),
    "date": (
        r"(?:sampl(?:e|ing)|collect(?:ion|ed)?)date(?:time)?|date(?:sampled|collected)?|(?:采样|取样)(?:日期|时间)",
    ),
    "type": (
        r"(?:sample|activity)?(?:matrix|media|medium)(?:code|type|name)?|(?:sample|result|activity)type(?:code)?|sacode"
        r"|(?:样品|样本)(?:类型|类别|种类|性质|属性|基质)|基质|介质|结果类型",
    ),
    "control": (r"(?:qa)?qc(?:sample)?(?:type|code)|质控(?:类型|类别|样类型)",),
    "reportable": (r"reportable(?:result)?",),
    "basis": (r"(?:weight|result)?basis",),
    "depth_unit": (r"(?:samp(?:le)?)?depth(?:interval)?units?|深度单位",),
    "other": (
        r"序号|no|(?:检测|分析|测试)?(?:方法|依据|标准|仪器|类别)|(?:test|analytical)?method|备注|remarks?|comments?"
        r"|.*(?:筛选值|管制值|标准值|限值|背景值|评价标准|最[大小]值|平均值)|.*(?:criteria|criterion|guideline|standard|screening).*"
        r"|.*第?[一二12]类(?:建设)?用地.*|(?:建设|农)用地|(?:gb|db|hj)t?\d{3,}.*|.*(?:评价|参考|目标|风险)值"
        r"|(?:epa|us|residential|industrial|commercial|(?:un)?restricted|use)*(?:rsl|sco|ssl|prg|mcl|sgv|gac|esl)s?"
        r"|residential|industrial|commercial|.*(?:action|cleanup|trigger|target|intervention)(?:level|value|goal)s?"
        r"|(?:regulatory)?(?:limit|threshold)s?(?:value)?"
        r"|min(?:imum)?|max(?:imum)?|mean|average|median|stdev|range|标准偏?差|中位[值数]|范围|变异系数|[检超][出标]率",
    ),
}
HEADERS = {role: tuple(map(re.compile, spellings)) for role, spellings in _SPELLINGS.items()}
DEPTH_HEADER = re.compile(
    r"(?i)depth|深|层次|土层"
    r"|^(?:samp(?:le)?[ _]?)?(?:top|bottom|base|from|to|sbd|sed|layer|horizon)[ _/(]*(?:c?m|ft)?\)?$"
)
NOT_A_FLAG = re.compile(r"(?i)filt|fraction|prep|dissolv|land|zon[ei]|过滤|用地")  # U is unfiltered there, or urban


def role_of(header: str) -> str | None:
    key = header_key(header)
    return next(
        (role for role, patterns in HEADERS.items() if any(pattern.fullmatch(key) for pattern in patterns)), None
    )


def _codes(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_LETTERS = r"[BDEHIJKLMNPQTXYZ*+\-,; 0-9]"
NOT_DETECTED_CODE = _codes(
    rf"{_LETTERS}{{0,3}}U{_LETTERS}{{0,3}}|<=?\s*[a-z]*|≤|n\.?d\.?|b[dqr]l"
    r"|not detected|non[- ]?detect(?:ed)?|(?:below|less than)[a-z ]*|未检出|低于检出限"
)
REJECTED_CODE = _codes(r"[UJ*, ]{0,2}R[UJ*, ]{0,2}|reject(?:ed)?|dnr|invalid|剔除|无效|作废")
DETECTED_CODE = _codes(rf"{_LETTERS}{{1,4}}(?<!\d)|[=>]|检出")
OVER_RANGE_CODE = _codes(r"[BJ*]?E[BJ*]?")
YES = _codes(r"y|yes|t|true|1|d|detect(?:ed)?|是|检出")
NO = _codes(r"n|no|f|false|0|nd|u|not detected|non-?detect|否|未检出")

_CONTROL_WORDS = (
    r"quality control|blank|spike|surrogate|rins(?:e|ate)|(?<![a-z])(?:lcsd?|srm|crm|msd)(?![a-z])"
    r"|lab(?:oratory)?[ _-]?(?:dup|rep|control)"
    r"|空白|加标|质控|标样|标准样|标准物质|替代物|内标|淋洗|(?:实验室|室内)内?平行"
)
CONTROL_TYPE = _codes(rf"lb|mb|blk|bsd?|bd|ms|lr|tb|eb|fb|rb|ab|rm|qc|sur|surr|sc|is|.*(?:{_CONTROL_WORDS}).*")
CONTROL_NAME = _codes(rf"qc|.*\d[ _-]?\(?ms\)?|(?:gss|gbw)[ -]?\d.*|.*(?:{_CONTROL_WORDS}).*")
NORMAL_TYPE = _codes(
    r"|n|na|n/a|none|-|/|normal|regular|reg|sample|samp|trg|original|primary|fs|fd|fr|d|field.*|普通样?|常规样?|样品|原样|(?:现场)?平行样?"
)
NOT_SOIL = _codes(
    r"gw|sw|aq|w|w[gsqwphl]|ww|dw|air|(?!.*(?:soil|sediment)$).*(?:water|aqueous|leachate|tissue|vapou?r|gas).*"
    r"|.*(?:水|水样|水质|浸出液|空气|土壤气|农产品|作物|稻米)"
)
NOT_GROUNDWATER = _codes(
    r"s|so|sl|se|sd|sw|w[sqwhl]|ww|air|(?!.*(?:ground ?water|地下水))"
    r".*(?:soil|solid|sediment|sludge|surface|waste|leachate|tissue|vapou?r|gas|土|沉积物|底泥|地表|废|污水|浸出|气|农产品|作物|稻米).*"
)
MEDIUM = _codes(r"soils?|土壤|土样|土壤样品?|ground ?water|地下水(?:样品?)?")
WATER_HEADING = _codes(r".*(?:地下水|地表水|废水|水样|水质|浸出|water|leachate).*")
SOIL_HEADING = _codes(r".*(?:土|沉积物|底泥|soil|sediment).*")
PREFIX_HEADER = _codes(r"(?:result)?(?:prefix|sign|operator)|符号")
DUPLICATE_ENDING = _codes(r"[ _-]*\(?(?:dup(?:licate)?|fd|rep|d|px?|(?:现场)?平行样?)\)?$")
