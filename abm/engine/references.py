"""Hand a named tuple of arrays from helper to helper as one address.

If the tuple is passed as it is, each of its arrays is copied and counted at every call, which for a
small herd costs more than the animals do.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_untracked
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):  # type: ignore[misc]
    """This is Numba's type of the address of such a tuple."""

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"Reference({whole.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.whole


@register_model(Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.whole).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return dict(zip(kind.whole.fields, kind.whole, strict=True)).get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.whole.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, address, 0, index))
    # With no owner, the array needs no counting of references, and LLVM can see that.
    owner = context.data_model_manager[kind.whole[index]].get_field_position("meminfo")
    value = builder.insert_value(value, value.type.elements[owner](None), owner)
    return impl_ret_untracked(context, builder, kind.whole[index], value)


def _lend(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return cgutils.alloca_once_value(builder, given[0])


@intrinsic  # type: ignore[untyped-decorator]
def by_reference(context: Any, whole: Any) -> Any:
    """Give the address of a named tuple of arrays.

    They must be arrays that a kernel was given by Python, which keeps them until the kernel
    returns.
    """
    return Reference(whole)(whole), _lend
