"""Tells the package's `__init__` that it is being imported only to start the command."""

import sys
from pathlib import Path


def is_command() -> bool:
    """Whether this process is `voptimal` or `python -m voptimal`. A false no only costs time."""
    arguments = getattr(sys, "argv", None) or [""]
    if arguments[0] == "-m":  # As it is while Python looks for the module.
        return sys.orig_argv[-len(arguments) :][:1] == ["voptimal"]
    script = Path(arguments[0])
    try:
        return script.stem == "voptimal" and b"from voptimal._cli.main" in script.read_bytes()
    except OSError:
        return False
