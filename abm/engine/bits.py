"""Make, count and list a set of lanes that is held as one word, with a bit for each lane."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.engine.lanes import BYTE, HALF, LANES, WORD, Window, on_lanes

SPARE = 8


@on_lanes([types.uint32], types.uint64, types.uint32)
def list_rows(rows: Window, bits: Any, first: Any) -> Any:
    """Write `first` plus the number of each lane whose bit is set, and return how many there are.

    Up to `SPARE` more entries may be spoilt. A table gives the lanes of each byte, so there is no
    branch to guess.
    """
    builder, eight_rows = rows.builder, ir.VectorType(HALF, SPARE)
    entry = ir.VectorType(BYTE, SPARE)
    lanes = bytearray().join(
        bytes(k for k in range(8) if byte >> k & 1).ljust(8, b"\0") for byte in range(256)
    )
    table = cgutils.global_constant(builder, "lanes", cgutils.make_bytearray(lanes))
    table, found = builder.bitcast(table, entry.as_pointer()), WORD(0)
    base = builder.insert_element(eight_rows(None), first, HALF(0))
    base = builder.shuffle_vector(base, base, eight_rows(None))
    for shift in range(0, LANES, 8):
        byte = builder.and_(builder.lshr(bits, WORD(shift)), WORD(255))
        places = builder.zext(builder.load(builder.gep(table, [byte]), align=1), eight_rows)
        target = builder.bitcast(builder.gep(rows.first, [found]), eight_rows.as_pointer())
        builder.store(
            builder.add(builder.add(base, eight_rows([shift] * 8)), places), target, align=1
        )
        found = builder.add(found, builder.ctpop(byte))
    return found


def _on_bits(instruction: str, *more: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return getattr(builder, instruction)(given[0], *more)

    def signature(context: Any, bits: Any) -> Any:
        return types.uint64(types.uint64), generate

    return intrinsic(signature)


lowest_bit = _on_bits("cttz", ir.IntType(1)(1))
"""This gives the first lane whose bit is set. There must be one."""
count_bits = _on_bits("ctpop")


@on_lanes([types.float64], types.float64)
def lanes_below(values: Window, bound: Any) -> Any:
    """Give the bits of the lanes whose values are less than the bound."""
    return values.load().bits("<", bound)


@on_lanes([types.uint8], types.uint8)
def lanes_with(codes: Window, code: Any) -> Any:
    """Give the bits of the lanes that hold this code, which must be below 255."""
    return codes.load(255).bits("==", code)
