"""This is the theory's own reading of formulas, and of where a scenario holds them."""

import ast
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

DRAWS = "normal", "gamma", "poisson", "binomial"
TOTALS = "sum", "mean"
COMPARISONS = "<", "<=", ">", ">=", "=="
_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_SIGNS |= {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "=="}
_WORD = re.compile(r"`[^`]+`|[^\W\d]\w*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_KEYS_OF_FORMULAS = "rate", "rank", "to", "switch", "start", "newborn"


class Call(NamedTuple):
    """This is a function or a sign, with its arguments."""

    function: str
    arguments: tuple["Tree", ...]


Tree = float | str | Call
"""A tree is a number, a name or a call."""


@lru_cache(maxsize=4096)
def tree_of(text: str) -> Tree:
    """Parse a formula, which the scenario's own checks have passed."""
    words: list[str] = []

    def stand_in(found: re.Match[str]) -> str:
        words.append(found[0])
        return f"w{len(words) - 1}"

    def converted(node: Any) -> Tree:
        if isinstance(node, ast.Name):
            word = words[int(node.id[1:])]
            return float(word) if word[0] in "0123456789." else word.strip("`")
        if isinstance(node, ast.UnaryOp):
            sign = -1.0 if isinstance(node.op, ast.USub) else 1.0
            operand = converted(node.operand)
            return sign * operand if isinstance(operand, float) else Call("*", (sign, operand))
        if isinstance(node, ast.BinOp):
            return Call(_SIGNS[type(node.op)], (converted(node.left), converted(node.right)))
        if isinstance(node, ast.Compare):
            sides = converted(node.left), converted(node.comparators[0])
            return Call(_SIGNS[type(node.ops[0])], sides)
        return Call(words[int(node.func.id[1:])], tuple(map(converted, node.args)))

    source = " ".join(_WORD.sub(stand_in, text).replace("^", "**").split())
    return converted(ast.parse(source, mode="eval").body)


def text_of(tree: Tree) -> str:
    """Write a tree as a formula again."""
    if isinstance(tree, float):
        return f"({tree!r})"
    if isinstance(tree, str):
        return f"`{tree}`"
    arguments = map(text_of, tree.arguments)
    if tree.function in _SIGNS.values():
        return f"({tree.function.join(arguments)})"
    return f"{tree.function}({','.join(arguments)})"


def entries_of(table: object) -> Iterator[Any]:
    """Give each number and each formula of a table."""
    if isinstance(table, Mapping):
        for inner in table.values():
            yield from entries_of(inner)
    elif table is not None:
        yield table


def has_formula(table: object) -> bool:
    """Say whether any entry of a table is a formula."""
    return any(isinstance(entry, str) for entry in entries_of(table))


def parts_of(
    table: object, named: Mapping[str, Any], *, within_sums: bool = True
) -> Iterator[Tree]:
    """Give every part of a table's formulas, and of the `named` variables that they use."""
    waiting = [tree_of(entry) for entry in entries_of(table) if isinstance(entry, str)]
    seen = set()
    while waiting:
        yield (part := waiting.pop())
        if isinstance(part, Call) and (within_sums or part.function not in TOTALS):
            waiting += part.arguments
        elif isinstance(part, str) and part in named and part not in seen:
            seen.add(part)
            waiting += [tree_of(x) for x in entries_of(named[part]) if isinstance(x, str)]


def names_in(table: object, named: Mapping[str, Any], *, within_sums: bool = True) -> set[str]:
    """Name the variables that a table's formulas read."""
    return {x for x in parts_of(table, named, within_sums=within_sums) if isinstance(x, str)}


def functions_in(table: object, named: Mapping[str, Any], *, within_sums: bool = True) -> set[str]:
    """Name the functions and signs that a table's formulas use."""
    parts = parts_of(table, named, within_sums=within_sums)
    return {part.function for part in parts if isinstance(part, Call)}


def may_be_a_formula(path: tuple[str, ...], settings: Mapping[str, Any]) -> bool:
    """Say whether text at this path of the settings is a formula."""
    if path[0] == "variables":
        return True
    if path[0] in ("sources", "unknown", "tactics", "own") or len(path) < 3:
        return False
    has_labels = path[0] == "states" and "labels" in settings["states"][path[1]]
    return path[2] in _KEYS_OF_FORMULAS and not has_labels


def formulas_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give each table that holds a formula, by key. A variable in an effect counts as one."""
    found = {}
    for kind, tables in [*settings.items(), ("", {"mating": settings["mating"]})]:
        if kind == "variables" or not isinstance(tables, Mapping):
            continue
        for name, keys in tables.items():
            if not isinstance(keys, Mapping):
                continue
            whole = f"{kind}.{name}".lstrip(".")
            for key, table in keys.items():
                if may_be_a_formula((kind, name, key), settings) and has_formula(table):
                    found[f"{whole}.{key}"] = table
                elif key == "effects" and kind not in ("sources", "unknown", "tactics", "mating"):
                    names = (each for term in table for each in term.split(":"))
                    found |= {
                        f"{whole}.effects.{x}": f"`{x}`"
                        for x in names
                        if x in settings["variables"]
                    }
    return found
