"""`python -m voptimal`."""

from voptimal._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
