"""The institution that a row's name belongs to. In doubt there is none, since a wrong merge hides a receptor."""

import re
import unicodedata

NUMBER = r"[\d〇零一二三四五六七八九十百]"
HAN = re.compile(r"[\u4e00-\u9fff]")
BRACKETS = re.compile(r"[(（]([^()（）]*)[)）]")
# A group for each kind: a university's hospital or a school's kindergarten is an institution of its own.
CHINESE_KINDS = re.compile(
    r"(?:(?P<hospital>医院|附院|医学中心|卫生院|保健院|疗养院|卫生服务中心|卫生服务站|卫生[室所站]|诊所|门诊部)"
    r"|(?P<care>养老院|敬老院|福利院|护理院|老年公寓|(?:养老|养老服务|照料|福利)中心)"
    r"|(?P<kindergarten>幼儿园|托儿所)"
    rf"|(?P<primary>小学|附小|中心校(?!区)|(?<={NUMBER})小(?![学区儿]))(?!部)"
    rf"|(?P<secondary>中学|附中|初中|高中|(?<={NUMBER})中(?![学心医药西]))(?!部)"
    r"|(?P<school>学校)|(?P<university>大学|学院))(?![路街巷])"
)
CHINESE_GENERIC = re.compile(
    r"(?:社区|街道|[村乡镇校某]|公立|私立|民办|综合|专科|教学|定点|口腔|牙科|眼科|美容|整形|初级|高级|培训|未命名|无名)*"
)
# Every town has one of these, and so may a firm next door: 儿童医院 is not short for 新世纪儿童医院.
CHINESE_COMMON = re.compile(rf"(?:人民|中心|实验|附属|中西医结合|中医?|儿童|妇幼|妇产|肿瘤|康复|总|第|{NUMBER})*.?")
OWNER = re.compile(r"(?:[省市区县旗镇乡]|附属|大学|学院)$")
CHINESE_GATE = re.compile(rf"(?:[东南西北]{{1,2}}{NUMBER}?|[正侧后大]|{NUMBER}+号)门$")

LATIN_KINDS = re.compile(
    r"\b(?:(?P<hospital>hospital|hopital|infirmary|medical cent(?:er|re))"
    r"|(?P<clinic>clinic|clinique|health cent(?:er|re))"
    r"|(?P<care>(?:care|nursing|retirement) home|hospice|orphanage)"
    r"|(?P<kindergarten>kindergarten|nursery|preschool)"
    r"|(?P<school>school|academy|ecole|lycee)|(?P<university>university|college|universite))"
    r"\b(?! (?:road|street|lane)\b)"
)
LATIN_GENERIC = re.compile(
    r"\b(?:primary|secondary|elementary|middle|high|junior|senior|infants?|public|private|community|village|local"
    r"|dental|eye|medical|health|day|outpatients?|unnamed|unknown|primaire|publique|privee|coranique|no|\d+|\w)\b"
)
LATIN_PART = (
    r"(?:(?:north|south|east|west|main|side|back|front|rear|emergency|outpatients?) )*"
    r"(?:gate|entrance|ward|wing|building|block|department|dept|office|campus|library|pharmacy|emergency|reception)s?"
)
LEADING_PART = re.compile(rf"^(?:(?:.* )?{LATIN_PART}(?: \w{{1,2}})? (?:of|at)|{LATIN_PART} \d+) ")
TRAILING_PART = re.compile(rf" {LATIN_PART}\b(?!.* (?:of|for) ).*")
LATIN_GATE = re.compile(r" (?:north|south|east|west|main|side|back|front) (?:gate|entrance)$")


def plain(name: str) -> str:
    """Without case, accents, punctuation, or spaces between Chinese characters."""
    text = unicodedata.normalize("NFKD", name).casefold().replace("&", " and ")
    text = re.sub(r"[\u0300-\u036f'’.]", "", text)
    return re.sub(r"[\W_]+", "" if HAN.search(text) else " ", text).strip().removeprefix("the ")


def institution_of(name: str) -> str:
    """The part of a name that tells the institution, or "" if it tells none.

    >>> [institution_of(name) for name in ("江城大学第三医院-门诊楼", "Ward 3, St. Mary's Hospital", "村卫生室")]
    ['江城大学第三医院', 'st marys hospital', '']
    """
    if HAN.search(name):
        parts = [BRACKETS.sub("", name), *BRACKETS.findall(name)]
        return next(filter(None, (_chinese(plain(part)) for part in parts)), "")
    pieces = [_latin(plain(part)) for part in re.split(r"[(),;:/|–—]| - ", name)]
    # In "Fracture Clinic, Mercy Hospital" the clinic is a part.
    return min(filter(None, pieces), key=lambda text: text.endswith("clinic"), default="")


def gate_of(name: str) -> str:
    """The place whose gate this is, or "". It serves for names that do not say what kind of place they are."""
    text = plain(name)
    gate = CHINESE_GATE.search(text) or LATIN_GATE.search(text)
    place = text[: gate.start()] if gate else ""
    return "" if len(place) < 3 or CHINESE_KINDS.search(place) or LATIN_KINDS.search(place) else place


def is_short_for(short: str, full: str) -> bool:
    """Whether two institutions differ only in the place or owner that Chinese names begin with.

    >>> is_short_for("友谊医院", "医科大学附属友谊医院"), is_short_for("实验小学", "第二实验小学")
    (True, False)
    """
    word = CHINESE_KINDS.search(short)
    if word is None or len(short) >= len(full):
        return False
    if not full.endswith(short):
        return full.find("市") >= 2 and full.replace("市", "", 1) == short
    omitted = full.removesuffix(short)
    if OWNER.search(omitted):
        return True
    is_common = CHINESE_COMMON.fullmatch(short[: word.start()])
    return len(omitted) >= 2 and not is_common and not re.search(rf"(?:第|{NUMBER})$", omitted)


def _chinese(text: str) -> str:
    words = list(CHINESE_KINDS.finditer(text))
    if not words:
        return ""
    last = words[-1]
    word = next(word for word in words if word.lastgroup == last.lastgroup)
    if re.search(rf"附属|集团|第{NUMBER}", text[word.end() : last.start()]) and last[0] != "门诊部":
        word = last  # one member of a group of hospitals or schools
    if CHINESE_GENERIC.fullmatch(text[: word.start()]):
        return ""
    return text if text[word.end() :].isdigit() else text[: word.end()]


def _latin(text: str) -> str:
    text = LEADING_PART.sub("", text).removeprefix("the ")
    words = list(LATIN_KINDS.finditer(text))
    if not words:
        return ""
    word = words[-1]
    if word.lastgroup == "clinic":
        word = next((other for other in words if other.lastgroup == "hospital"), word)
    head, tail = text[: word.end()], TRAILING_PART.sub("", text[word.end() :])
    if _is_generic(head) or re.match(r" (?:of|for|de|no ?\d+|\d+|i+)\b", tail):
        head += tail  # the name goes on: Hospital San Juan, Lincoln School for Girls, Riverside School No. 2
    return "" if _is_generic(head) else head


def _is_generic(text: str) -> bool:
    return not LATIN_GENERIC.sub("", LATIN_KINDS.sub("", text)).strip()
