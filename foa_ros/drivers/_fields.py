"""Read values out of any message by a path such as `nodes[].dis`, whether rclpy or a bag made it."""

import re
from collections.abc import Iterator
from typing import Any

from foa_ros.core.errors import InputError

Place = tuple[int, ...]  # a position in each list that a path runs over
_MOST_DEPTH = 5  # of the fields that an error lists


class FieldPath:
    """Names with dots between them. `[]` after a name runs over that list, and `[2]` picks from it."""

    def __init__(self, text: str) -> None:
        self.text, self.depth = text, text.count("[]")
        self._steps = re.findall(r"\[\d*\]|[^.\[]+", text)

    def read(self, message: Any) -> dict[Place, Any]:
        """Return the values by their place. Raises InputError, with the fields that exist."""
        found: dict[Place, Any] = {(): message}
        try:
            for step in self._steps:
                if step == "[]":
                    found = {
                        (*at, k): item for at, items in found.items() for k, item in enumerate(_listed(items))
                    }
                elif step[0] == "[":
                    k = int(step[1:-1])
                    found = {at: items[k] for at, items in found.items() if k < len(_listed(items))}
                else:
                    found = {at: getattr(value, step) for at, value in found.items()}
        except (AttributeError, TypeError):
            raise self.refusal(message, "does not exist") from None
        return found

    def numbers(self, message: Any, parts: str = "") -> dict[Place, Any]:
        """Return the values as floats or, if `parts` is such as "xy", as tuples of those fields."""
        try:
            if parts:
                return {
                    at: tuple(float(getattr(v, p)) for p in parts) for at, v in self.read(message).items()
                }
            return {at: float(_single(value)) for at, value in self.read(message).items()}
        except InputError:
            raise
        except (AttributeError, TypeError, ValueError):
            raise self.refusal(message, f"has no {', '.join(parts)}" if parts else "is no number") from None

    def singles(self, message: Any) -> dict[Place, Any]:
        """Return the values, each of which must be one number or text."""
        try:
            return {at: _single(value) for at, value in self.read(message).items()}
        except TypeError:
            raise self.refusal(message, "is no number or text") from None

    def refusal(self, message: Any, problem: str) -> InputError:
        """Return the error for a path that does not fit a message."""
        kind = getattr(message, "__msgtype__", type(message).__name__)
        return InputError(
            f"the field '{self.text}' {problem} in {kind}; its fields are: {', '.join(_leaves(message))}"
        )


def _is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _listed(value: Any) -> Any:
    if not _is_list(value):
        raise TypeError
    return value


def _single(value: Any) -> Any:
    if _is_list(value) or _names(value):
        raise TypeError
    return value


def _names(value: Any) -> list[str]:
    """Return the fields of a message, and none of anything else. Constants are in capitals."""
    if hasattr(value, "get_fields_and_field_types"):
        return list(value.get_fields_and_field_types())
    return [name for name in getattr(value, "__dataclass_fields__", ()) if name[0].islower()]


def _leaves(value: Any, path: str = "") -> Iterator[str]:
    if _is_list(value):
        yield from _leaves(value[0], f"{path}[]") if len(value) else [f"{path}[]"]
    elif (names := _names(value)) and path.count(".") < _MOST_DEPTH:
        for name in names:
            yield from _leaves(getattr(value, name), f"{path}.{name}".lstrip("."))
    else:
        yield path
