"""A fit's options, checked once for every caller."""

import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from voptimal._errors import InputError

_CHOICES = {
    "fit": ("histogram", "isotonic"),
    "direction": ("increasing", "decreasing", "auto"),
    "algorithm": ("auto", "smawk", "divide", "fisher"),
}


@dataclass(frozen=True)
class Options:
    """Everything about a fit but its columns."""

    fit: str
    buckets: int | None
    direction: str = "increasing"
    algorithm: str = "auto"

    def __post_init__(self) -> None:
        """Refuses what no fit can take."""
        for name, choices in _CHOICES.items():
            choice = getattr(self, name)
            if not isinstance(choice, str) or choice not in choices:
                listed = ", ".join(map(repr, choices))
                raise InputError(f"{name} is {choice!r}. Use one of {listed}.")
        if self.buckets is not None or self.fit != "isotonic":
            object.__setattr__(self, "buckets", whole_number(self.buckets, "buckets"))


def whole_number(number: Any, name: str) -> int:
    """`number` as an int, if it is a whole number of at least 1."""
    if not _is_real(number) or number < 1 or number != int(number):
        raise InputError(f"{name} is {number!r}. Pass a whole number of at least 1.")
    return int(number)


def _is_real(number: Any) -> bool:
    if isinstance(number, Decimal):
        return number.is_finite()
    is_number = isinstance(number, numbers.Real) and not isinstance(number, bool)
    return is_number and abs(number) < float("inf")
