"""Declare a value with its type, default, unit, bounds and description, and check values against that."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from foa_ros.core.errors import InputError, suggest

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Spec:
    """One declared value. Its type is that of its default; the bounds are inclusive."""

    default: bool | int | float | str
    description: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def allowed(self) -> str:
        """Say in words which values pass; empty if any of the type does."""
        if self.choices:
            return ", ".join(self.choices)
        if self.high < math.inf:
            return f"{self.low:g} to {self.high:g}"
        return f"{self.low:g} or more" if self.low > -math.inf else ""

    def convert(self, value: object) -> Any:
        """Return `value`, which may be text, as the declared type, or raise InputError with the cure."""
        if isinstance(self.default, bool):
            if (truth := _BOOLEANS.get(str(value).strip().lower())) is None:
                raise InputError(f"'{value}' is not a truth value; write true or false")
            return truth
        if isinstance(self.default, str):
            return self._text(str(value))
        number = self._number(value)
        if not self.low <= number <= self.high:
            raise InputError(f"{number:g} is out of range; give {self.allowed()} {self.unit}".rstrip())
        return number

    def _text(self, text: str) -> str:
        if not self.choices:
            return text
        if (choice := text.strip().lower()) not in self.choices:
            raise InputError(f"'{text}' is unknown; {suggest(text, filter(None, self.choices))}")
        return choice

    def _number(self, value: object) -> float:
        number = math.nan
        if isinstance(value, str):
            with suppress(ValueError):
                number = float(value.lower().replace(".inf", "inf"))
        elif isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
        if math.isnan(number):
            raise InputError(f"'{value}' is not a number; write one such as 0.5, with a point and no unit")
        if not isinstance(self.default, Integral):
            return number
        if not number.is_integer():
            raise InputError(f"{value} is not a whole number; round it")
        return int(number)


def setting(default: bool | int | float | str, description: str, **details: Any) -> Any:
    """Declare a field of a `Settings` dataclass. `details` are the other fields of `Spec`."""
    return field(default=default, metadata={"spec": Spec(default, description, **details)})


@dataclass(frozen=True)
class Settings:
    """Base of frozen dataclasses made of `setting` fields. An instance holds valid values only."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            try:
                object.__setattr__(self, name, spec.convert(getattr(self, name)))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        """Return each field's declaration by name."""
        return {item.name: item.metadata["spec"] for item in fields(cls)}
