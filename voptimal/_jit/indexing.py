"""`array[index]` in a few instructions.

numba's general code for it is three times as long. The optimiser gets to the same machine code, but
writing and reading the long form is nearly a tenth of the time that compiling takes.

Only `linking` uses this, and so only on the releases of numba that the tests have passed on.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _Lower(Lower):  # type: ignore[misc]
    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(kind, expr, array, index, signature)
        item = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, item, address)
        return self.context.cast(self.builder, value, item, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        item = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, item, self._cast_var(value, item), address)

    def _address(self, array: Any, index: Any) -> Any:
        """Where one item of a plain array is. None for anything else, or if bounds are checked."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        axes = list(index_kind) if is_tuple else [index_kind]
        is_plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned
        if not (is_plain and len(axes) == kind.ndim) or self.context.enable_boundscheck:
            return None
        if not all(isinstance(axis, types.Integer) for axis in axes):
            return None
        builder, model = self.builder, self.context.data_model_manager[kind]
        whole, offset = self.loadvar(array.name), None
        places = self.loadvar(index.name)
        places = cgutils.unpack_tuple(builder, places) if is_tuple else [places]
        for number, (axis, place) in enumerate(zip(axes, places, strict=True)):
            length = builder.extract_value(whole, [model.get_field_position("shape"), number])
            place = self.context.cast(builder, place, axis, types.intp)
            if axis.signed:  # A negative index counts from the end.
                is_negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(is_negative, builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(model.get(builder, whole, "data"), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(NativeLowering):  # type: ignore[misc]
    """numba's pass from its own code to LLVM's."""

    _name = "voptimal_lowering"
    lowering_class = _Lower
