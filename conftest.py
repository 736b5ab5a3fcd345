"""Set-up for the tests and the doctests alike, which must run before numba is imported."""

import hashlib
import os
from pathlib import Path

ROOT = Path(__file__).parent

# numba's cache misses an edit to a callee in another file, so each version gets its own folder.
source = b"".join(path.read_bytes() for path in sorted(ROOT.glob("voptimal/_kernels/**/*.py")))
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".numba_cache" / hashlib.sha256(source).hexdigest()[:16])
