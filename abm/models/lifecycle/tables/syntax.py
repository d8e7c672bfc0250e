"""Read a formula's text into a tree. Python's parser finds its structure, and nothing is run."""

import ast
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from abm.text import nearest

LONGEST_FORMULA = 5000
DEEPEST_FORMULA = 150
"""So many operations may lie within each other, counting those of the variables that are used."""

FUNCTIONS = {
    "exp": ("x",),
    "log": ("x",),
    "sqrt": ("x",),
    "abs": ("x",),
    "logistic": ("x",),
    "min": ("a", "b"),
    "max": ("a", "b"),
}
TOTALS = {"sum": ("x",), "mean": ("x",)}
DRAWS = {
    "normal": ("mean", "sd"),
    "gamma": ("mean", "shape"),
    "poisson": ("mean",),
    "binomial": ("n", "chance"),
}
_CALLABLE = FUNCTIONS | TOTALS | DRAWS
"""Each of these has the names of its arguments."""

_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*|`[^`]+`)"
    r"|(?P<sign>\*\*|<=|>=|==|[-+*/^<>(),])"
    r"|(?P<space>\s+)"
)
_HINTS = {
    "=": "; to compare two values, write ==",
    "!": "; for a != b, write 1 - (a == b)",
    "&": "; for both of two conditions, multiply them",
    "|": "; for either of two conditions, take their max",
    "`": "; a name needs a backtick at each end",
}
_EXCERPT = 40


class Number(NamedTuple):
    """This is a number in a formula."""

    value: float


class Name(NamedTuple):
    """This is a name in a formula. Its `place` counts characters from 0."""

    name: str
    place: int


class Operation(NamedTuple):
    """This is a function or a sign, such as `exp` or `+`, with its arguments."""

    function: str
    arguments: tuple["Node", ...]
    place: int


Node = Number | Name | Operation


def at_place(text: str, place: int) -> str:
    """Say where in a formula something stands. Of a long one, show only the part about it."""
    start, stop = max(place - _EXCERPT, 0), place + _EXCERPT
    shown = "".join(each if each.isprintable() else " " for each in text[start:stop])
    before, after = "..." if start else "", "..." if stop < len(text) else ""
    return f'at character {place + 1} of "{before}{shown}{after}"'


def parse(key: str, text: str) -> Node:
    """Give the tree of the formula at a key, or raise `ValueError` with the fault and its place."""
    try:
        return _parsed(text)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def parts_of(node: Node, *, is_summed: bool = False) -> Iterator[tuple[Node, bool]]:
    """Give every part of a tree, and say of each whether it lies inside a `sum` or a `mean`."""
    yield node, is_summed
    if isinstance(node, Operation):
        for argument in node.arguments:
            yield from parts_of(argument, is_summed=is_summed or node.function in TOTALS)


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Node:
    if len(text) > LONGEST_FORMULA:
        raise ValueError(
            f"the formula has {len(text):,} characters, and the limit is {LONGEST_FORMULA:,}"
        )
    if not text.strip():
        raise ValueError("the formula is empty")
    return _Reader(text).tree()


class _Reader:
    """Python sees only the formula's signs, with a stand-in for each name and number.

    So no name can be one of Python's own words, and no other part of its language is reached.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self._source = ""
        self._tokens: dict[int, re.Match[str]] = {}
        """These go by their place in the source that Python is given."""
        self._split()

    def tree(self) -> Node:
        try:
            body = ast.parse(self._source, mode="eval").body
        except SyntaxError as error:
            raise self._out_of_place((error.offset or 0) - 1) from None
        except (RecursionError, MemoryError):
            raise self._too_deep() from None
        return self._node(body, 1)

    def _split(self) -> None:
        opened: list[int] = []
        place, is_after_a_value = 0, False
        while place < len(self._text):
            token = _TOKEN.match(self._text, place)
            if token is None:
                sign = self._text[place]
                raise self._fault(f"{sign!r} cannot be in a formula", place, _HINTS.get(sign, ""))
            if token.lastgroup in ("number", "name"):
                if is_after_a_value:
                    raise self._fault("a sign such as * or + is missing", place)
                self._add(token, "x")
            elif token.lastgroup == "sign":
                self._follow_brackets(token, opened)
                self._add(token, "**" if token[0] == "^" else token[0])
            if token.lastgroup != "space":
                is_after_a_value = token.lastgroup != "sign" or token[0] == ")"
            place = token.end()
        if opened:
            raise self._fault("a bracket is never closed", opened[-1])
        if not is_after_a_value:
            raise self._fault("the formula ends too soon", len(self._text.rstrip()) - 1)

    def _follow_brackets(self, token: re.Match[str], opened: list[int]) -> None:
        if token[0] == "(":
            opened.append(token.start())
            if len(opened) > DEEPEST_FORMULA:
                raise self._too_deep()
        elif token[0] == ")":
            if not opened:
                raise self._fault("a bracket is closed that was never opened", token.start())
            opened.pop()

    def _add(self, token: re.Match[str], stand_in: str) -> None:
        self._tokens[len(self._source)] = token
        self._source += f"{stand_in} "

    def _node(self, node: ast.expr, depth: int) -> Node:
        if depth > DEEPEST_FORMULA:
            raise self._too_deep()
        place = self._tokens[node.col_offset].start()
        if isinstance(node, ast.Name):
            return self._leaf(self._tokens[node.col_offset])
        if isinstance(node, ast.UnaryOp):
            operand = self._node(node.operand, depth + 1)
            if isinstance(node.op, ast.UAdd):
                return operand
            return Operation("*", (Number(-1.0), operand), place)
        if isinstance(node, ast.BinOp):
            function, arguments = _OPERATORS[type(node.op)], [node.left, node.right]
        elif isinstance(node, ast.Compare):
            if len(node.ops) > 1:
                hint = "; for a < b < c, write (a < b) * (b < c)"
                raise self._fault("a comparison is of two values", place, hint)
            function, arguments = _OPERATORS[type(node.ops[0])], [node.left, *node.comparators]
        elif isinstance(node, ast.Call):
            function, arguments = self._function(node), node.args
        elif isinstance(node, ast.Tuple) and node.elts:
            hint = "; a decimal is written with a point"
            raise self._fault("a comma may only part a function's arguments", place, hint)
        else:
            raise self._out_of_place(node.col_offset)
        return Operation(function, tuple(self._node(each, depth + 1) for each in arguments), place)

    def _leaf(self, token: re.Match[str]) -> Node:
        if token.lastgroup == "name":
            return Name(token[0].strip("`"), token.start())
        if not math.isfinite(value := float(token[0])):
            raise self._fault("a number is too large", token.start())
        return Number(value)

    def _function(self, call: ast.Call) -> str:
        token = self._tokens[call.func.col_offset]
        name, place = token[0][:_EXCERPT], token.start()
        if not (isinstance(call.func, ast.Name) and token.lastgroup == "name"):
            raise self._fault("a sign such as * is missing before a bracket", place)
        if name not in _CALLABLE:
            near = nearest(name, _CALLABLE)
            hint = f"; did you mean {near}?" if near else f"; there are {', '.join(_CALLABLE)}"
            raise self._fault(f"{name} is not a function", place, hint)
        if call.keywords or len(call.args) != len(_CALLABLE[name]):
            raise self._fault(f"{name} is written {name}({', '.join(_CALLABLE[name])})", place)
        return name

    def _out_of_place(self, offset: int) -> ValueError:
        before = [start for start in self._tokens if start <= offset]
        token = self._tokens[max(before or self._tokens)]
        return self._fault(f"{token[0][:_EXCERPT]} is out of place", token.start())

    def _too_deep(self) -> ValueError:
        return ValueError(
            f"the formula's nesting is too deep: the limit is {DEEPEST_FORMULA} operations or "
            "brackets within each other"
        )

    def _fault(self, words: str, place: int, hint: str = "") -> ValueError:
        return ValueError(f"{words}, {at_place(self._text, place)}{hint}")
