import ast
import re
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import polib
import pytest
from catalogue import CATALOGUE, PACKAGE, faults, messages, messages_in

from soilgrid.messages import Words, use_language


def test_every_message_has_its_translation_and_no_translation_is_stale():
    catalogue = polib.pofile(CATALOGUE.read_text(encoding="utf-8"), check_for_duplicates=True)
    assert list(faults(list(messages()), catalogue)) == [], "run python tests/catalogue.py, and translate"


@pytest.mark.parametrize(
    ("source", "chinese", "fault"),
    [
        ('tr("{count:,} rows", count=3)', "", "not translated"),
        ('tr("{count:,} rows", count=3)', "{rows:,} 行", "placeholders differ"),
        ('tr("{count:,} rows", count=3)', "{count} 行", "placeholders differ"),
        ('about(path, "{count:,} rows", rows=3)', "{count:,} 行", "values are not"),
        ('Words("{count:,} rows")', "{count:,} 行", "values are not"),
        ('problem(path, f"{count:,} rows")', "{count:,} 行", "plain string"),
        ("", "{count:,} 行", "no longer used"),
    ],
)
def test_each_kind_of_fault_is_found(source, chinese, fault):
    catalogue = polib.POFile()
    catalogue.append(polib.POEntry(msgid="{count:,} rows", msgstr=chinese))
    assert fault in next(faults(list(messages_in(source, "a.py")), catalogue))


def test_no_chinese_sentence_is_left_in_the_source():
    """What stays is the vocabulary of input files."""
    sentence = re.compile("[\u4e00-\u9fff][。；]|[\u4e00-\u9fff]，[\u4e00-\u9fff]")
    found = [
        f"{path.name}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and sentence.search(str(node.value)) and ">>>" not in node.value
    ]
    assert found == []


def test_each_thread_has_its_own_language():
    words, together = Words("Warnings"), Barrier(2)

    def said_in(language):
        with use_language(language):
            together.wait()
            text = str(words)
            together.wait()
        return text

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(said_in, ["zh", "en"])) == ["警告", "Warnings"]
