"""Kernels behave alike under our way of linking and under numba's own."""

import os
import subprocess
import sys

import numba
import pytest

from voptimal._jit.linking import _TESTED

FIT = """
import gc, numba
gc.set_threshold(123, 4, 5)
numba.version_info = numba.version_info._replace(short={release})
import voptimal
from voptimal._algorithms.monge.vector_fisher import mark_tiny_groups as kernel
from voptimal._jit.linking import linking_options

print(voptimal.histogram([1, 2, 4, 10, 12], 2)["error"][1], bool(linking_options(is_helper=True)))
print("PyEval_SaveThread" in kernel.inspect_llvm(*kernel.signatures), gc.get_threshold()[0])
"""


@pytest.mark.parametrize("is_tested", [True, False])
def test_kernels_are_right_and_release_the_gil(tmp_path, is_tested):
    release = numba.version_info.short if is_tested else (0, 999)
    output = subprocess.check_output(
        [sys.executable, "-c", FIT.format(release=release)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        text=True,
    )
    assert output.split() == ["2.0", str(release in _TESTED), "True", "123"]
