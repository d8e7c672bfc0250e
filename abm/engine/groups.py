"""Give each animal its group's number, and sum the animals' numbers by group.

Among few groups, both are done for many animals at once.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen

from abm.engine.arrays import Floats, Rows
from abm.engine.jit import leaf
from abm.engine.lanes import DOUBLE, HALF, LANES, WORD, Lanes, Window, on_lanes
from abm.engine.on_demand import on_demand
from abm.engine.scratch import BLOCK, block_of

FEW_GROUPS = 32
_PIECE = 8
"""One instruction of AVX-512 looks up so many animals in a table of so many doubles."""
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_MOST_PERMUTED = FEW_GROUPS if "+avx512f" in _FEATURES else 0
"""This changes the speed of a look-up, and never its result."""


@leaf
def look_up(table: Floats, groups: Rows, out: Floats) -> None:
    """Write each animal's entry of the table. There must be room in `out` for whole `LANES`."""
    if table.size > _MOST_PERMUTED:
        for k in range(groups.size):
            out[k] = table[groups[k]]
        return
    padded = block_of(np.float64)
    for k in range(table.size):
        padded[k] = table[k]
    for start in range(0, groups.size, LANES):
        _permute((padded, 0), table.size, (groups, start), (out, start))


@on_lanes([types.float64], types.int64, [types.uint32], [types.float64])
def _permute(table: Window, size: Any, groups: Window, out: Window) -> None:
    """Look the lanes up in one piece of the table after another."""
    builder, own = out.builder, groups.load(0)
    places = (own & (_PIECE - 1)).to("zext", WORD)
    out.store(_from_piece(table, places))
    with cgutils.for_range_slice(builder, WORD(_PIECE), size, WORD(_PIECE)) as (first, _):
        is_reached = own.truths(">=", builder.trunc(first, HALF))
        out.store(out.load().replaced(is_reached, _from_piece(table.moved(first), places)))


def _from_piece(table: Window, places: Lanes) -> Lanes:
    """Write the look-up lane by lane, which LLVM turns into permutations."""
    builder, found = table.builder, ir.VectorType(DOUBLE, LANES)(None)
    piece = builder.bitcast(table.first, ir.VectorType(DOUBLE, _PIECE).as_pointer())
    entries = builder.load(piece, align=1)
    for lane in map(HALF, range(LANES)):
        entry = builder.extract_element(entries, builder.extract_element(places.value, lane))
        found = builder.insert_element(found, entry, lane)
    return Lanes(builder, found)


@on_demand
@leaf
def add_by_group(values: Floats, groups: Rows, sums: Floats) -> None:
    """Add each animal's value to its group's sum, in an order that is alike on every machine."""
    in_lanes = groups.size - groups.size % LANES if sums.size <= FEW_GROUPS else 0
    for start in range(0, in_lanes, BLOCK):
        size = min(in_lanes - start, BLOCK)
        for group in range(sums.size):
            _add_members((values, start), (groups, start), size, group, (sums, group))
    for k in range(in_lanes, groups.size):
        sums[groups[k]] += values[k]


@on_lanes([types.float64], [types.uint32], types.int64, types.uint32, [types.float64])
def _add_members(values: Window, groups: Window, size: Any, group: Any, total: Window) -> None:
    builder = total.builder
    sums = cgutils.alloca_once(builder, ir.VectorType(DOUBLE, LANES), zfill=True)
    with cgutils.for_range_slice(builder, WORD(0), size, WORD(LANES)) as (start, _):
        so_far = Lanes(builder, builder.load(sums))
        is_member = groups.moved(start).load().truths("==", group)
        builder.store(so_far.replaced(is_member, so_far + values.moved(start).load()).value, sums)
    added = Lanes(builder, builder.load(sums)).total()
    builder.store(builder.fadd(builder.load(total.first), added), total.first)
