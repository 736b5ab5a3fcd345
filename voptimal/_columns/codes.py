"""Every column type as 64-bit codes, and back, with nothing rounded on the way."""

from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from voptimal._arrays import Flags, Floats, Ints
from voptimal._columns.convert import from_numpy, storage_dtype, to_numpy, validity
from voptimal._columns.schema import is_label

if TYPE_CHECKING:
    from voptimal._kernels.text import Text

_TOP_BIT = np.int64(-(2**63))


@dataclass(frozen=True)
class Column:
    """A column's codes: a float64's bits, an integer, or a rank among `labels`.

    Integers, temporal types and most decimals keep their distances as int64. Text and decimals
    past 64 bits are ranked, and the decimals' distances are then read from `limbs`.
    """

    codes: Ints
    type: pa.DataType
    labels: pa.Array | None = None

    @property
    def is_float(self) -> bool:
        """Whether the codes are the bits of floats."""
        return bool(pa.types.is_floating(self.type))

    @property
    def limbs(self) -> Floats | None:
        """For wide decimals, each rank's digits in base 2**32, the leading one first."""
        if self.labels is None or not pa.types.is_decimal(self.type):
            return None
        digits = _words(self.labels).view(np.uint32)[:, ::-1]
        limbs = np.array(digits, np.float64, order="C")
        limbs[:, 0] = digits[:, 0].astype(np.int32)
        return limbs

    def only(self, rows: Flags) -> "Column":
        """The same column with only the marked rows."""
        return replace(self, codes=self.codes[rows])

    def decode(self, codes: Ints) -> pa.Array:
        """The values that `codes` stand for, in the column's own type."""
        if self.labels is not None:
            if pa.types.is_dictionary(self.type):
                indices = from_numpy(codes.astype(storage_dtype(self.type.index_type)))
                return pa.DictionaryArray.from_arrays(indices, self.labels, ordered=True)
            return self.labels.take(from_numpy(codes))
        if pa.types.is_boolean(self.type):
            return from_numpy(codes != 0)
        if self.type.bit_width > 64:
            words = np.repeat(codes[:, None] >> 63, self.type.bit_width // 64, axis=1)
            words[:, 0] = codes
            return from_numpy(words, self.type)
        stored = codes.view(np.float64) if self.is_float else codes
        if pa.types.is_uint64(self.type):
            stored = codes ^ _TOP_BIT
        return from_numpy(stored.astype(storage_dtype(self.type), copy=False), self.type)

    def numbers(self, codes: Ints) -> Floats:
        """The nearest floats to what `codes` stand for. Decimals count in their last digit."""
        if (limbs := self.limbs) is not None:
            numbers = np.zeros(len(codes))
            for digits in limbs[codes].T:
                numbers = numbers * 2.0**32 + digits
            return numbers
        if pa.types.is_uint64(self.type):
            return (codes ^ _TOP_BIT).view(np.uint64).astype(np.float64)
        return codes.view(np.float64) if self.is_float else codes.astype(np.float64)

    @property
    def per_unit(self) -> float:
        """How many steps of `numbers` make one of the column's own unit."""
        return 10.0**self.type.scale if pa.types.is_decimal(self.type) else 1.0


def encode(array: pa.Array) -> Column:
    """The codes of a flat array. Null slots get arbitrary codes."""
    type = array.type
    if pa.types.is_dictionary(type):
        return Column(to_numpy(array.indices).astype(np.int64), type, array.dictionary)
    if is_label(type):
        return _ranked(array)
    if type.bit_width > 64:
        words = _words(array)
        fits = (words[:, 1:] == words[:, :1] >> 63).all(axis=1)
        if (valid := validity(array)) is not None:
            fits |= ~valid
        return Column(words[:, 0].copy(), type) if fits.all() else _ranked(array)
    data = to_numpy(array)
    if pa.types.is_uint64(type):
        return Column(data.view(np.int64) ^ _TOP_BIT, type)
    data = plain(data, np.float64 if pa.types.is_floating(type) else np.int64)
    return Column(data.view(np.int64), type)


def plain(data: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """`data` as the one kind of array that the kernels are compiled for, copied only if need be.

    numba compiles again for a read-only array, so the flag is hidden. No kernel writes to input.
    """
    with np.errstate(invalid="ignore"):  # A null slot may hold a signalling NaN.
        data = np.require(data, dtype, ["C", "A"])
    if data.flags.writeable:
        return data
    interface = {**data.__array_interface__, "data": (data.ctypes.data, False)}
    return np.asarray(SimpleNamespace(__array_interface__=interface, owner=data))


def text_of(array: pa.Array) -> "Text":
    """A string array as the kernels read it."""
    from voptimal._kernels.text import Text

    _, offsets, data = array.buffers()
    if len(array) == 0:
        return Text(np.empty(0, np.uint8), np.zeros(1, np.int64))
    width = np.int64 if pa.types.is_large_string(array.type) else np.int32
    starts = np.frombuffer(offsets, width, array.offset + len(array) + 1)[array.offset :]
    return Text(plain(np.frombuffer(data or b"", np.uint8), np.uint8), plain(starts, np.int64))


def _words(decimals: pa.Array) -> Ints:
    width = decimals.type.bit_width // 64
    if len(decimals) == 0:
        return np.empty((0, width), np.int64)
    buffer, skipped = decimals.buffers()[1], decimals.offset * width * 8
    return np.frombuffer(buffer, np.int64, len(decimals) * width, skipped).reshape(-1, width)


def _ranked(array: pa.Array) -> Column:
    import pyarrow.compute as pc  # Slow to import, and not needed for plain numbers.

    encoded = array.dictionary_encode()
    order = pc.sort_indices(encoded.dictionary)
    ranks = np.zeros(len(order) + 1, np.int64)
    ranks[to_numpy(order)] = np.arange(len(order))
    codes = ranks.take(to_numpy(encoded.indices), mode="clip")
    return Column(codes, array.type, encoded.dictionary.take(order))
