"""Row minima of a Monge matrix by divide and conquer: O(m log m) for m points.

Wu, "Optimal quantization by matrix searching", Journal of Algorithms 12, 1991.
"""

from voptimal._algorithms.monge.layers import Layer, scan_row
from voptimal._jit.bits import bit_length
from voptimal._jit.policy import at, helper
from voptimal._points.l2_cost import Cost


@helper
def divide(cost: Cost, layer: Layer) -> None:
    """Solves ever closer stops, each between the best starts of its neighbours."""
    rows = len(layer.best)
    step = 1 << (bit_length(rows) - 1)
    while step:
        first, row = 0, step - 1
        while row < rows:
            last = layer.best_start[at(row + step)] if row + step < rows else len(layer.before)
            scan_row(cost, layer, row, first, last)
            first, row = last, row + 2 * step
        step >>= 1
