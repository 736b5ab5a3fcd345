"""Files as people save them, read into typed columns."""

from voptimal._files.hints import Hints
from voptimal._files.opening import Opened, open_columns

__all__ = ["Hints", "Opened", "open_columns"]
