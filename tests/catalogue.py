"""The messages in soilgrid's source, beside its Chinese catalogue.

`python tests/catalogue.py` adds new messages to the catalogue, untranslated, and drops those that are gone.
"""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from string import Formatter

import polib

PACKAGE = Path(__file__).parents[1] / "soilgrid"
CATALOGUE = PACKAGE / "locale" / "zh_CN.po"
MESSAGE_AT = {"tr": 0, "Words": 0, "about": 1, "problem": 1, "key": 1}  # among each function's arguments
IN_TEMPLATE = re.compile(r"""\btr\((["'])(?P<text>.*?)\1(?:, context=\1(?P<context>.*?)\1)?\)""")


@dataclass(frozen=True)
class Message:
    place: str
    text: str | None  # None if it is not a plain string, and so cannot be translated
    context: str | None = None
    values: frozenset[str] = frozenset()


def messages_in(source, name):
    for call in ast.walk(ast.parse(source)):
        if not (isinstance(call, ast.Call) and getattr(call.func, "id", None) in MESSAGE_AT):
            continue
        argument = call.args[MESSAGE_AT[call.func.id]]
        keywords = {keyword.arg: keyword.value for keyword in call.keywords if call.func.id != "key"}
        context = keywords.pop("context").value if "context" in keywords else None
        if isinstance(argument, ast.Constant):
            yield Message(f"{name}:{call.lineno}", argument.value, context, frozenset(keywords))
        elif isinstance(argument, ast.JoinedStr | ast.BinOp | ast.IfExp):
            yield Message(f"{name}:{call.lineno}", None)


def messages():
    for path in sorted(PACKAGE.rglob("*.py")):
        yield from messages_in(path.read_text(encoding="utf-8"), path.relative_to(PACKAGE))
    for path in sorted((PACKAGE / "outputs" / "templates").iterdir()):
        for match in IN_TEMPLATE.finditer(path.read_text(encoding="utf-8")):
            yield Message(path.name, match["text"], match["context"])


def placeholders(text):
    """With their formats."""
    return {(name, form) for _, name, form, _ in Formatter().parse(text) if name is not None}


def faults(found, catalogue):
    translations = {(entry.msgctxt, entry.msgid): entry.msgstr for entry in catalogue.translated_entries()}
    for message in found:
        chinese = translations.get((message.context, message.text))
        if message.text is None:
            yield f"{message.place}: give a plain string, and its values by name"
        elif chinese is None:
            yield f"{message.place}: not translated: {message.text}"
        elif message.values or re.search(r"\{\w+[:!}]", message.text + chinese):
            if {name for name, _ in placeholders(message.text)} != message.values:
                yield f"{message.place}: the values are not those of: {message.text}"
            if placeholders(chinese) != placeholders(message.text):
                yield f"{message.place}: the placeholders differ: {chinese}"
    used = {(message.context, message.text) for message in found}
    yield from (f"no longer used: {entry.msgid}" for entry in catalogue if (entry.msgctxt, entry.msgid) not in used)


def update():
    catalogue = polib.pofile(CATALOGUE.read_text(encoding="utf-8"), wrapwidth=0)
    entries = {(entry.msgctxt, entry.msgid): entry for entry in catalogue}
    used = {(message.context, message.text) for message in messages() if message.text}
    catalogue[:] = [
        entries.get((context, text), polib.POEntry(msgctxt=context, msgid=text))
        for context, text in sorted(used, key=lambda pair: (pair[1], pair[0] or ""))
    ]
    CATALOGUE.write_text(str(catalogue), encoding="utf-8", newline="\n")
    print(*faults(list(messages()), catalogue), sep="\n")


if __name__ == "__main__":
    update()
