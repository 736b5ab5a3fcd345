"""Free levels: the best cut of a prefix is that of a shorter one, and one more bucket.

Fisher, "On grouping for maximum homogeneity", Journal of the American Statistical Association 53,
1958.
"""

import numpy as np

from voptimal._algorithms.l1_steps.layers import Layers, last_start
from voptimal._algorithms.l1_steps.running_medians import Endings, RankedRows, fill_endings
from voptimal._arrays import Flags
from voptimal._jit.policy import allocating_kernel, at
from voptimal._points.groups import Groups, Starts, fewest_buckets


@allocating_kernel
def cut_freely(
    rows: RankedRows, groups: Groups, layers: Layers, halt: Flags, found: Starts
) -> None:
    """Cuts every group."""
    for group in range(len(groups.offsets) - 1):
        first, size = groups.offsets[group], groups.offsets[group + 1] - groups.offsets[group]
        top = min(layers.top, size)
        endings = Endings(np.empty(size), np.empty(size, np.int64))
        least = np.full((top + 1, size + 1), np.inf)  # [layer, stop]
        begins = np.empty((top + 1, size + 1), np.int32)  # Where that cut's last bucket starts.
        least[1 - layers.step, 0] = 0.0
        for stop in range(1, size + 1):
            if halt[0]:
                return
            fill_endings(rows, first, first + stop, groups.scales[group], endings)
            starts = last_start(groups, first, stop, size) + 1
            for layer in range(1, top + 1 if stop == size else top + 1 - layers.step):
                before, error, chosen = least[layer - layers.step], np.inf, 0
                for start in range(starts):
                    if before[at(start)] + endings.error[at(start)] < error:
                        error, chosen = before[at(start)] + endings.error[at(start)], start
                least[layer, stop], begins[layer, stop] = error, chosen
        for which in range(len(found.buckets)):
            layer = fewest_buckets(least[:, size], found.buckets[which], top)
            slot, stop = found.slots[which, group + 1], size
            while stop:
                slot, stop, layer = slot - 1, begins[layer, stop], layer - layers.step
                found.starts[which, slot] = first + stop
