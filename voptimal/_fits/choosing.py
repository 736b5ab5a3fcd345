"""Each group's pick among several cuts."""

from collections.abc import Sequence

import numpy as np

from voptimal._arrays import Floats, Ints, offsets_of
from voptimal._columns.table import Buckets
from voptimal._fits.ordered import Cut
from voptimal._fits.scaling import total_errors

_ROUNDING = 1e-12  # Errors this close are equal but for the order of their sums.


def least_error(cuts: Sequence[Cut], power: int) -> Cut:
    """The cut with the least error, and the first of equals."""
    errors = _comparable_errors(cuts, power)
    return _pick(cuts, np.argmax(errors <= errors.min(axis=0) * (1 + _ROUNDING), axis=0))


def _comparable_errors(cuts: Sequence[Cut], power: int) -> Floats:
    """[cut, group]: the errors, in one unit for each group."""
    errors, units = map(np.array, zip(*(total_errors(cut, power) for cut in cuts), strict=True))
    with np.errstate(under="ignore"):
        return np.ldexp(errors, units - units.max(axis=0))


def _pick(cuts: Sequence[Cut], choice: Ints) -> Cut:
    groups = np.arange(len(choice))
    offsets = np.array([cut.offsets for cut in cuts])
    sizes = np.diff(offsets)[choice, groups]
    firsts = offsets_of(offsets[:, -1])[choice] + offsets[choice, groups]
    picked = offsets_of(sizes)
    rows = np.arange(picked[-1]) + np.repeat(firsts - picked[:-1], sizes)
    columns = zip(*(cut.buckets for cut in cuts), strict=True)
    return Cut(Buckets(*(np.concatenate(column)[rows] for column in columns)), picked)
