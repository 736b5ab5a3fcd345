"""Run a project task in .venv, creating it and installing what the task needs.

python run.py quickstart        optimal buckets of a real column, in DuckDB and polars
python run.py test [options]    the tests; options go to pytest
python run.py lint              style, formatting, types and import layers
python run.py wheel [--lowest]  build, install and use the wheel; or with the oldest dependencies
python run.py bench [name ...]  the benchmarks
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")

# Each task's extra in pyproject.toml, and its commands.
TASKS = {
    "quickstart": ("quickstart", ["python -m examples.quickstart"]),
    "test": ("dev", ["python -m pytest"]),
    "lint": ("dev", ["ruff check", "ruff format --check", "mypy", "lint-imports"]),
    "wheel": ("build", ["python .ci/check_wheel.py"]),
    "bench": ("bench", ["python -m benchmarks"]),
}


def call(program: str, *arguments: str) -> None:
    """Run one of the environment's programs, and exit if it fails."""
    if status := subprocess.call([PROGRAMS / program, *arguments], cwd=ROOT):
        sys.exit(status)


def install(extra: str) -> None:
    """Install the project with an extra, unless that was done for this pyproject.toml."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing voptimal[{extra}] into {ENVIRONMENT}", flush=True)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    call("python", "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", f".[{extra}]")
    stamp.write_text(digest)


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    extra, commands = TASKS[sys.argv[1]]
    install(extra)
    for command in commands:
        call(*command.split(), *sys.argv[2:])


if __name__ == "__main__":
    main()
