"""Which tests reach a line, and which compiled kernels a fault makes stale."""

import ast
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from trials import Trace

WHOLE_STUDY_WORTH = 30  # ordinary tests


def _is_kernel(statement: ast.stmt) -> bool:
    return any("njit" in ast.unparse(decorator) for decorator in getattr(statement, "decorator_list", []))


def _names_defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _names_in_tests(tree: Path) -> Iterator[tuple[str, set[str]]]:
    for path in (tree / "tests").rglob("test_*.py"):
        for statement in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(statement, ast.FunctionDef):
                names = {getattr(node, "id", getattr(node, "attr", "")) for node in ast.walk(statement)}
                yield f"{path.relative_to(tree).as_posix()}::{statement.name}", names


class Package:
    """A tracer misses kernels, and lines that run on import. Those count as reached where they are used."""

    def __init__(self, tree: Path) -> None:
        paths = sorted((tree / "soilgrid").rglob("*.py"))
        self.sources = {path.relative_to(tree).as_posix(): path.read_text(encoding="utf-8") for path in paths}
        self.modules = {file: ast.parse(source) for file, source in self.sources.items()}
        self.names_in_test = dict(_names_in_tests(tree))

    def _statement_at(self, file: str, line: int) -> ast.stmt:
        return next(statement for statement in self.modules[file].body if line <= statement.end_lineno)

    def _is_traced(self, file: str, line: int) -> bool:
        statement = self._statement_at(file, line)
        functions = [node for node in ast.walk(statement) if isinstance(node, ast.FunctionDef)]
        return not _is_kernel(statement) and any(node.body[0].lineno <= line <= node.end_lineno for node in functions)

    def _uses(self, file: str, statement: ast.stmt) -> set[tuple[str, int]]:
        """The lines of a definition, and those that name it."""
        uses = {(file, line) for line in range(statement.lineno, statement.end_lineno + 1)}
        for name in _names_defined(statement):
            for other, source in self.sources.items():
                if other == file or (
                    name in source and re.search(rf"import .*\b{Path(file).stem}\b|\.{Path(file).stem} import", source)
                ):
                    for node in ast.walk(self.modules[other]):
                        if name in (getattr(node, "id", None), getattr(node, "attr", None)):
                            uses.add((other, node.lineno))
        return uses

    def affected_lines(self, file: str, line: int) -> set[tuple[str, int]]:
        lines, waiting, followed = {(file, line)}, [(file, line)], set()
        while waiting:
            file, line = waiting.pop()
            statement = self._statement_at(file, line)
            if statement not in followed and not self._is_traced(file, line):
                followed.add(statement)
                uses = self._uses(file, statement)
                waiting += uses - lines
                lines |= uses
        return lines

    def stale_kernel_files(self, file: str, line: int) -> set[str]:
        """numba notices a change in a kernel's own file, but not in a kernel or constant that it takes from another."""
        return {other for other, at in self.affected_lines(file, line) if _is_kernel(self._statement_at(other, at))}

    def tests_reaching(self, file: str, line: int, traces: list[Trace]) -> list[Trace]:
        """The likeliest to fail for their time first."""
        lines = self.affected_lines(file, line)
        for node in ast.walk(self._statement_at(file, line)):
            is_simple = isinstance(node, ast.stmt) and not hasattr(node, "body")
            if is_simple and node.lineno <= line <= node.end_lineno:
                lines.add((file, node.lineno))  # a constant on a continued line may have no step of its own
        statements = {self._statement_at(other, at) for other, at in lines}
        kernels = {statement.name for statement in statements if _is_kernel(statement)}

        def reaches(trace: Trace) -> bool:
            """A test that calls a kernel itself leaves no line in its trace."""
            named = (self.names_in_test.get(test.partition("[")[0], ()) for test in trace.tests)
            calls_kernel = any(kernels.intersection(names) for names in named)
            return calls_kernel or any(at in trace.lines.get(other, ()) for other, at in lines)

        return _ranked(list(filter(reaches, traces)))


def _ranked(traces: list[Trace]) -> list[Trace]:
    """A test is likelier to fail if it runs few other files, checks a whole study's numbers, or repeats no other."""
    cases: Counter[str] = Counter()
    costs = []
    for trace in traces:
        function = trace.tests[0].partition("[")[0]
        cases[function] += 1
        thoroughness = WHOLE_STUDY_WORTH if "_numbers.py" in function else len(trace.tests) ** 0.5
        costs.append(trace.seconds * len(trace.lines) ** 0.5 * cases[function] / thoroughness)
    return [traces[index] for index in sorted(range(len(traces)), key=costs.__getitem__)]
