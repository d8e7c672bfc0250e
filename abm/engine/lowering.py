"""Write short code for the usual ways of indexing an array, and for loops over a `range`.

Numba's general code for them makes up half of all that LLVM has to read. This gives the same
results. Indexing is usual if it is of a C array by whole numbers, or ends in a slice with no step.
"""

from typing import Any

from numba import types
from numba.core import cgutils, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.np.arrayobj import load_item, store_item


class _Lower(lowering.Lower):  # type: ignore[misc]
    """This turns Numba's statements into LLVM's, and leaves all the rest to Numba."""

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, sig: Any) -> Any:
        if not self._is_usual(array, index):
            return super().lower_getitem(result, expression, array, index, sig)
        kind, (first, shape) = self.typeof(array.name), self._locate(array, index)
        if shape:
            value = self._view(array, sig.return_type, first, shape)
        else:
            value = load_item(self.context, self.builder, kind, first)
        return self.context.cast(self.builder, value, sig.return_type, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, sig: Any) -> Any:
        kind, indices = self.typeof(array.name), self._kinds_of(index)
        if not (
            self._is_usual(array, index)
            and len(indices) == kind.ndim
            and isinstance(indices[-1], types.Integer)
        ):
            return super().lower_setitem(array, index, value, sig)
        first, _ = self._locate(array, index)
        return store_item(
            self.context, self.builder, kind, self._cast_var(value, kind.dtype), first
        )

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op == "getiter" and result == types.range_iter64_type:
            if self.typeof(expression.value.name) == types.range_state64_type:
                return self._start_loop(self.loadvar(expression.value.name))
        elif expression.op == "iternext":
            is_range = self.typeof(expression.value.name) == types.range_iter64_type
            if is_range and result.first_type == types.int64:
                return self._next_in_loop(result, self.loadvar(expression.value.name))
        return super().lower_expr(result, expression)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:  # Otherwise there is nothing to let go of.
            super().delvar(name)

    def _start_loop(self, numbers: Any) -> Any:
        """Make Numba's iterator of a range, which holds the next number and how many are left."""
        builder = self.builder
        start, stop, step = (builder.extract_value(numbers, k) for k in range(3))
        with builder.if_then(cgutils.is_null(builder, step), likely=False):
            self.call_conv.return_user_exc(builder, ValueError, ("a range's step must not be 0",))
        sign = builder.select(cgutils.is_neg_int(builder, step), step.type(-1), step.type(1))
        count = builder.sdiv(builder.add(builder.sub(stop, start), builder.sub(step, sign)), step)
        upcoming, left = (cgutils.alloca_once_value(builder, first) for first in (start, count))
        fields = {"iter": upcoming, "stop": stop, "step": step, "count": left}
        return self._struct(types.range_iter64_type, fields)

    def _next_in_loop(self, pair: Any, iterator: Any) -> Any:
        builder, model = self.builder, self.context.data_model_manager[types.range_iter64_type]
        upcoming, step, left = (model.get(builder, iterator, k) for k in ("iter", "step", "count"))
        number, count = builder.load(upcoming), builder.load(left)
        builder.store(builder.add(number, step, flags=["nsw"]), upcoming)
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), left)
        is_valid = builder.icmp_signed(">", count, count.type(0))
        return self._struct(pair, {"first": number, "second": is_valid})

    def _struct(self, kind: Any, fields: dict[str, Any]) -> Any:
        model = self.context.data_model_manager[kind]
        whole = model.get_value_type()(None)
        for name, value in fields.items():
            whole = model.set(self.builder, whole, value, name)
        return whole

    def _kinds_of(self, index: Any) -> list[Any]:
        kind = self.typeof(index.name)
        return list(kind) if isinstance(kind, types.BaseTuple) else [kind]

    def _is_usual(self, array: Any, index: Any) -> bool:
        kind, indices = self.typeof(array.name), self._kinds_of(index)
        if self.context.enable_boundscheck or type(kind) is not types.Array or kind.layout != "C":
            return False
        if indices and isinstance(indices[-1], types.SliceType) and not indices[-1].has_step:
            return len(indices) == kind.ndim and all(map(_is_whole, indices[:-1]))
        return bool(indices) and all(map(_is_whole, indices))

    def _locate(self, array: Any, index: Any) -> tuple[Any, list[Any]]:
        """Give the address of the first entry that is meant, and the shape of what is meant."""
        builder, kinds, given = self.builder, self._kinds_of(index), self.loadvar(index.name)
        is_tuple = isinstance(self.typeof(index.name), types.BaseTuple)
        values = cgutils.unpack_tuple(builder, given, len(kinds)) if is_tuple else [given]
        sizes = cgutils.unpack_tuple(builder, self._field(array, "shape"))
        offset, shape = None, sizes[len(kinds) :]
        for kind, value, size in zip(kinds, values, sizes, strict=False):
            if _is_whole(kind):
                place = self.context.cast(builder, value, kind, types.intp)
                if kind.signed:
                    place = self._wrapped(place, size)
            else:
                place, stop = (self._clipped(builder.extract_value(value, k), size) for k in (0, 1))
                shape = [self._not_below_zero(builder.sub(stop, place))]
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        for size in sizes[len(kinds) :]:
            offset = builder.mul(offset, size)
        return builder.gep(self._field(array, "data"), [offset]), shape

    def _view(self, array: Any, kind: Any, first: Any, shape: list[Any]) -> Any:
        builder, entries = self.builder, shape[0]
        for size in shape[1:]:
            entries = builder.mul(entries, size)
        strides = cgutils.unpack_tuple(builder, self._field(array, "strides"))[-len(shape) :]
        fields = {name: self._field(array, name) for name in ("meminfo", "parent", "itemsize")}
        fields |= {"nitems": entries, "data": first, "shape": cgutils.pack_array(builder, shape)}
        fields["strides"] = cgutils.pack_array(builder, strides)
        view = self._struct(kind, fields)
        self.incref(kind, view)
        return view

    def _field(self, array: Any, name: str) -> Any:
        model = self.context.data_model_manager[self.typeof(array.name)]
        return model.get(self.builder, self.loadvar(array.name), name)

    def _wrapped(self, place: Any, size: Any) -> Any:
        """Count a negative place from the end."""
        is_negative = cgutils.is_neg_int(self.builder, place)
        return self.builder.select(is_negative, self.builder.add(place, size), place)

    def _clipped(self, end: Any, size: Any) -> Any:
        """Bring one end of a slice within the array."""
        end = self._not_below_zero(self._wrapped(end, size))
        return self.builder.select(self.builder.icmp_signed(">", end, size), size, end)

    def _not_below_zero(self, number: Any) -> Any:
        return self.builder.select(cgutils.is_neg_int(self.builder, number), number.type(0), number)


def _is_whole(kind: Any) -> bool:
    return isinstance(kind, types.Integer)


@register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    """This takes the place of Numba's own pass."""

    _name = "partmig_lowering"
    lowering_class = _Lower
