"""Where faults may be planted, and a seeded draw of them. The changes themselves are cosmic-ray's operators."""

import ast
import random
import re
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider
from parso.tree import NodeOrLeaf

AREAS = {
    "models": ["models/**/*.py"],
    "geostats": ["geostats/**/*.py"],
    "studies": ["studies/*/compute.py", "studies/*/compute/**/*.py"],
}

# Slips that a programmer could make. cosmic-ray's others, such as + to <<, mostly crash, which would flatter the tests.
ARITHMETIC = ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "Pow_Mul", "FloorDiv_Mul", "BitAnd_BitOr", "BitOr_BitAnd")
COMPARISONS = ("Lt_Gt", "Gt_Lt", "LtE_GtE", "GtE_LtE", "Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt", "Eq_NotEq", "NotEq_Eq")
OPERATORS = (
    *(f"ReplaceBinaryOperator_{change}" for change in ARITHMETIC),
    *(f"ReplaceComparisonOperator_{change}" for change in COMPARISONS),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Invert", "Not")),
    *("ReplaceTrueWithFalse", "ReplaceFalseWithTrue", "ReplaceAndWithOr", "ReplaceOrWithAnd", "NumberReplacer"),
)
MESSAGES = {"tr", "Words", "about", "problem", "warn", "note", "progress"}


@dataclass(frozen=True)
class Fault:
    area: str
    file: str
    line: int
    operator: str
    occurrence: int

    def planted_in(self, source: str) -> str:
        return mutate_code(source, OperatorProvider()[self.operator](), self.occurrence)


def files_of(tree: Path, area: str) -> list[str]:
    paths = [path for pattern in AREAS[area] for path in (tree / "soilgrid").glob(pattern)]
    return sorted(path.relative_to(tree).as_posix() for path in paths)


def _root_name(call: ast.Call) -> str:
    function = call.func
    while isinstance(function, ast.Attribute):
        function = function.value
    return function.id if isinstance(function, ast.Name) else ""


def _only_speaks(node: ast.AST) -> bool:
    node = node.value if isinstance(node, ast.Expr) else node
    is_message = isinstance(node, ast.Call) and _root_name(node) in MESSAGES
    return is_message or isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr)


def _spared_nodes(module: ast.Module) -> list[ast.AST]:
    """What computes no number: annotations, decorators, and messages with the conditions for them."""
    spared = []
    for node in ast.walk(module):
        spared += [getattr(node, "annotation", None), getattr(node, "returns", None)]
        spared += getattr(node, "decorator_list", [])
        if _only_speaks(node):
            spared.append(node)
        elif isinstance(node, ast.If) and not node.orelse and all(map(_only_speaks, node.body)):
            spared.append(node.test)
        elif isinstance(node, ast.Call) and _root_name(node) == "zip":
            spared += node.keywords  # strict=True is an assertion
    return [node for node in spared if node is not None]


def _unpacks(node: NodeOrLeaf) -> bool:
    """cosmic-ray takes the stars of {**mapping} for a power."""
    return node.type == "operator" and node.value == "**" and node.parent.type != "power"


def places_in(tree: Path, area: str, file: str) -> list[list[Fault]]:
    """For each operator sign, number or keyword of the file, the faults that it can take."""
    source = (tree / file).read_text(encoding="utf-8")
    lines, nodes = source.split("\n"), [node for node in ast_nodes(get_ast(source)) if not _unpacks(node)]
    spared = [
        ((node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset))
        for node in _spared_nodes(ast.parse(source))
    ]
    places: dict[tuple[int, int], list[Fault]] = {}
    for name in OPERATORS:
        operator = OperatorProvider()[name]()
        starts = [start for node in nodes for start, _ in operator.mutation_positions(node)]
        for occurrence, (line, column) in enumerate(starts):
            place = line, len(lines[line - 1][:column].encode())  # ast counts bytes
            if not any(start <= place < end for start, end in spared):
                places.setdefault(place, []).append(Fault(area, file, line, name, occurrence))
    return [places[place] for place in sorted(places)]


def draw(tree: Path, seed: int, count: int, only: str = "") -> list[Fault]:
    """The areas take turns, and each place of an area is as likely. A larger count only adds to a smaller one's."""
    queues = []
    for area in AREAS:
        files = files_of(tree, area)
        if not files:
            raise SystemExit(f"No file of {area} was found. Correct AREAS in {__file__}.")
        dice = random.Random(f"{seed} {area}")
        places = [place for file in files if re.search(only, file) for place in places_in(tree, area, file)]
        dice.shuffle(places)
        queues.append([dice.choice(place) for place in places])
        print(f"{area}: {len(places):,} places for a fault", flush=True)
    return [queue[turn] for turn in range(count) for queue in queues if turn < len(queue)][:count]
