"""Do arithmetic on a batch of animals at once, as LLVM vectors that are split to fit the CPU.

A plain loop vectorises too, but on narrower registers, and each step waits for the one before. Here
the pieces run interleaved. Each lane gets the same IEEE operations whatever the processor.
"""

import copy
import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.engine.arrays import Floats

LANES = _CACHE_LINE = 64
WORD, HALF, QUARTER, BYTE = map(ir.IntType, (64, 32, 16, 8))
DOUBLE, SINGLE = ir.DoubleType(), ir.FloatType()


def whole_lanes(size: int) -> int:
    """Round a number of animals up to a multiple of `LANES`."""
    return -(-size // LANES) * LANES


def aligned_zeros(*shape: int) -> Floats:
    """Make an array that begins on a cache line, where lanes are stored twice as fast."""
    size, spare = math.prod(shape), _CACHE_LINE // 8
    room = np.zeros(size + spare)
    first = -room.ctypes.data // 8 % spare
    return room[first : first + size].reshape(shape)


def opaque(builder: Any, word: Any) -> Any:
    """Hide a word's origin from LLVM, which would otherwise take it apart at great cost."""
    return builder.asm(ir.FunctionType(WORD, [WORD]), "", "=r,0", [word], False)


def _operator(on_integers: str, on_floats: str = "") -> Callable[["Lanes", Any], "Lanes"]:
    def apply(self: "Lanes", other: Any) -> "Lanes":
        is_integer = isinstance(self.value.type.element, ir.IntType)
        return self.apply(on_integers if is_integer else on_floats, self.like(other).value)

    return apply


class Lanes:
    """This holds a value for each of `LANES` animals, one in each lane.

    Its operators write code, while a kernel compiles.
    """

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __sub__ = _operator("add", "fadd"), _operator("sub", "fsub")
    __mul__, __truediv__ = _operator("mul", "fmul"), _operator("udiv", "fdiv")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("lshr")

    def apply(self, instruction: str, *operands: Any) -> Self:
        """Apply any instruction of LLVM's builder."""
        return type(self)(self.builder, getattr(self.builder, instruction)(self.value, *operands))

    def to(self, conversion: str, kind: Any) -> Self:
        """Convert to another type, by "bitcast", "zext", "sitofp" or the like."""
        return self.apply(conversion, ir.VectorType(kind, LANES))

    def like(self, other: Any) -> "Lanes":
        """Put a constant or a scalar in every lane."""
        if isinstance(other, Lanes):
            return other
        if not isinstance(other, ir.Value):
            return Lanes(self.builder, ir.Constant(self.value.type, [other] * LANES))
        first = self.like(0).apply("insert_element", other, HALF(0))
        return first.apply(
            "shuffle_vector", first.value, ir.Constant(ir.VectorType(HALF, LANES), None)
        )

    def call(self, name: str) -> "Lanes":
        """Apply one of LLVM's functions of a double, such as "sqrt" or "fabs"."""
        kind = self.value.type
        function = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(kind, [kind]), f"llvm.{name}.v{LANES}f64"
        )
        return Lanes(self.builder, self.builder.call(function, [self.value]))

    def total(self) -> Any:
        """Add up the lanes, by adding one half of them to the other again and again."""
        builder, sums = self.builder, self.value
        while half := sums.type.count // 2:
            places = ir.VectorType(HALF, half)
            low = builder.shuffle_vector(sums, sums, places(list(range(half))))
            high = builder.shuffle_vector(sums, sums, places(list(range(half, 2 * half))))
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, HALF(0))

    def fma(self, factor: Any, term: Any) -> "Lanes":
        """Give `self * factor + term` in single precision, with one rounding."""
        kind = self.value.type
        function = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(kind, [kind] * 3), f"llvm.fma.v{LANES}f32"
        )
        operands = [self.value, self.like(factor).value, self.like(term).value]
        return Lanes(self.builder, self.builder.call(function, operands))

    def polynomial(self, coefficients: tuple[float, ...]) -> "Lanes":
        """Evaluate a polynomial, whose highest power comes first.

        Were the loop unrolled, LLVM would finish one piece of the vector at a time.
        """
        builder, total = self.builder, cgutils.alloca_once(self.builder, self.value.type)
        table = ir.ArrayType(SINGLE, len(coefficients))(coefficients)
        table = cgutils.global_constant(builder, "coefficients", table)
        builder.store(self.like(coefficients[0]).value, total)
        with cgutils.for_range(builder, opaque(builder, WORD(len(coefficients))), WORD(1)) as loop:
            term = builder.load(builder.gep(table, [WORD(0), loop.index]))
            builder.store(Lanes(builder, builder.load(total)).fma(self, term).value, total)
        return Lanes(builder, builder.load(total))

    def truths(self, relation: str, other: Any) -> Any:
        """Compare each lane with the other value, by a relation such as "<", ">=" or "=="."""
        is_integer = isinstance(self.value.type.element, ir.IntType)
        compare = self.builder.icmp_unsigned if is_integer else self.builder.fcmp_ordered
        return compare(relation, self.value, self.like(other).value)

    def bits(self, relation: str, other: Any) -> Any:
        """Compare each lane with the other value, and give a word with a bit for each lane."""
        return opaque(self.builder, self.builder.bitcast(self.truths(relation, other), WORD))

    def looked_up(self, table: Any) -> "Lanes":
        """Look up each lane's byte, which must be below 16, in the table of bytes at an address.

        LLVM turns this into a shuffle.
        """
        builder, found = self.builder, self.like(0).value
        sixteen = ir.VectorType(BYTE, 16)
        entries = builder.load(builder.bitcast(table, sixteen.as_pointer()), align=1)
        for lane in map(HALF, range(LANES)):
            entry = builder.extract_element(entries, builder.extract_element(self.value, lane))
            found = builder.insert_element(found, entry, lane)
        return Lanes(builder, found)

    def replaced(self, truths: Any, other: Any) -> "Lanes":
        """Give these lanes, with the other value wherever `truths` is true."""
        return Lanes(self.builder, self.builder.select(truths, self.like(other).value, self.value))


class Window:
    """A window is `LANES` entries of an array, from a start within it."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, start: Any) -> None:
        fields = context.make_array(kind)(context, builder, array)
        self._type = ir.VectorType(context.get_data_type(kind.dtype), LANES)
        self.builder, self.first = builder, builder.gep(fields.data, [start])
        self._left = builder.sub(fields.nitems, start)
        self._width = self._left.type(kind.dtype.bitwidth // 8)

    def moved(self, entries: Any) -> Self:
        """Give the window that starts so many entries later."""
        later = copy.copy(self)
        later.first = self.builder.gep(self.first, [entries])
        later._left = self.builder.sub(self._left, entries)
        return later

    def load(self, filler: float | None = None) -> Lanes:
        """Load the entries.

        With a `filler`, the array may end early. With none, nothing checks that it does not.
        """
        builder = self.builder
        place = builder.bitcast(self.first, self._type.as_pointer())
        if filler is not None:
            padded = cgutils.alloca_once(builder, self._type)
            short = builder.icmp_signed("<", self._left, self._left.type(LANES))
            with builder.if_then(short, likely=False):
                builder.store(ir.Constant(self._type, [filler] * LANES), padded)
                cgutils.raw_memcpy(builder, padded, self.first, self._left, self._width)
            place = builder.select(short, padded, place)
        return Lanes(builder, builder.load(place, align=1))

    def prefetch(self) -> None:
        """Ask for the entries from memory, and go on working. They need not exist."""
        builder, byte = self.builder, BYTE.as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, HALF, HALF, HALF])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        for offset in range(0, LANES * self._width.constant, _CACHE_LINE):
            line = builder.gep(builder.bitcast(self.first, byte), [WORD(offset)])
            builder.call(fetch, [line, HALF(0), HALF(2), HALF(1)])

    def store(self, lanes: Lanes, *, may_end: bool = False) -> None:
        """Store the lanes. Unless the array `may_end` early, nothing checks that there is room."""
        builder = self.builder
        place = builder.bitcast(self.first, self._type.as_pointer())
        if not may_end:
            builder.store(lanes.value, place, align=1)
            return
        padded = cgutils.alloca_once(builder, self._type)
        short = builder.icmp_signed("<", self._left, self._left.type(LANES))
        builder.store(lanes.value, builder.select(short, padded, place), align=1)
        with builder.if_then(short, likely=False):
            cgutils.raw_memcpy(builder, self.first, padded, self._left, self._width)


def on_lanes(*kinds: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an operation for kernels from a function that writes its code, and may return bits.

    A kind such as `[types.float32]` is a `Window`, given as `(array, start)`. Others are scalars.
    """

    def decorate(write: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            operands = []
            values = cgutils.unpack_tuple(builder, given[0])
            for kind, actual, value in zip(kinds, signature.args[0], values, strict=True):
                if isinstance(kind, list):
                    array, start = cgutils.unpack_tuple(builder, value)
                    operands.append(Window(context, builder, actual[0], array, start))
                else:
                    operands.append(context.cast(builder, value, actual, kind))
            return write(*operands) or WORD(0)

        def signature(context: Any, *given: Any) -> Any:
            for kind, actual in zip(kinds, given, strict=True):
                if isinstance(kind, list) and ([actual[0].dtype], actual[0].layout) != (kind, "C"):
                    return None
            return types.uint64(types.StarArgTuple.from_types(given)), generate

        return intrinsic(signature)

    return decorate
