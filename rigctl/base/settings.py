"""Typed access to one TOML table. Every error names the file, the key and what would be right."""

import difflib
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from rigctl.base.errors import PlanError
from rigctl.base.quantities import TIME, Dimension, UnitOfMeasure

_LARGEST_NUMBER = 1e100


class Settings:
    """One table of a plan. Each getter checks the value at its key, and raises `PlanError` if the value is wrong.

    A getter that is given no default makes its key required.
    """

    def __init__(self, values: Mapping[str, Any], file: str, path: str = "") -> None:
        """`path` is the place of the table in its file, such as "cells[1].failure"."""
        self.values = values
        self.file = file
        self._path = path
        self._also_allowed: tuple[str, ...] = ()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str, problem: str) -> PlanError:
        """An error that names the file and the key, for the caller to raise."""
        return PlanError(f"{self.file}: {self._full_name(key)}: {problem}")

    def allowing(self, *keys: str) -> "Settings":
        """The same table, in which `only` accepts these keys too."""
        copy = Settings(self.values, self.file, self._path)
        copy._also_allowed = keys
        return copy

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Settings":
        """The same table, in which each of `defaults` stands where its key is not given."""
        copy = Settings({**defaults, **self.values}, self.file, self._path)
        copy._also_allowed = self._also_allowed
        return copy

    def only(self, *keys: str) -> None:
        """Refuse every key that is not one of these."""
        allowed = (*self._also_allowed, *keys)
        for key in self.values:
            if key not in allowed:
                raise self.error(key, f"unknown key; {suggest(key, allowed)}")

    def text(self, key: str, default: str | None = None) -> str:
        """Text that is not blank and has no control character."""
        value = self._get(key, default, f'{key} = "..."')
        if not isinstance(value, str) or not value.strip():
            raise self.error(key, f"expected some text in quotes, not {value!r}")
        return self.printable(key, value)

    def printable(self, key: str, text: str) -> str:
        """Return `text`, unless it has a control character.

        Names reach terminals, topics and instruments, where a control character acts as a command.
        """
        if any(_is_control_character(character) for character in text):
            raise self.error(key, f"{text!r} holds a control character; to keep a backslash, use 'single quotes'")
        return text

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        """One of the `choices`."""
        value = self._get(key, default, f"one of {', '.join(choices)}")
        if not isinstance(value, str) or value not in choices:
            raise self.error(key, f"{value!r} is not known; {suggest(str(value), choices)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        """True or false."""
        value = self.values.get(key, default)
        if not isinstance(value, bool):
            raise self.error(key, f"expected true or false, not {value!r}")
        return value

    def number(self, key: str, default: float | None = None, *, above: float = -math.inf) -> float:
        """A finite number with no unit of measure."""
        value = self._get(key, default, f"{key} = a number")
        if not _is_plain_number(value):
            raise self.error(key, f"expected a plain number, not {value!r}")
        if not value > above:
            raise self.error(key, f"must be above {above:g}, not {value:g}")
        return float(value)

    def integer(self, key: str, default: int | None = None, *, lowest: int = 1) -> int:
        """A whole number that is `lowest` or more."""
        value = self._get(key, default, f"{key} = a whole number")
        if isinstance(value, bool) or not isinstance(value, int) or value < lowest:
            raise self.error(key, f"expected a whole number, {lowest} or more, not {value!r}")
        return value

    def measure(self, key: str, dimension: Dimension, default: str | None = None) -> tuple[float, UnitOfMeasure]:
        """A quantity such as "5 bar": its value in rigctl's own terms, and the unit of measure it was written in."""
        written = self._get(key, default, f'{key} = "{dimension.example}"')
        try:
            return dimension.parse(written)
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def unit(self, key: str, dimension: Dimension, default: str | None = None) -> UnitOfMeasure:
        """A unit of measure, such as "psi"."""
        symbol = self.text(key, default)
        unit_of_measure = dimension.unit(symbol)
        if unit_of_measure is None:
            symbols = [known.symbol for known in dimension.units]
            raise self.error(key, f"{symbol!r} is not known; {suggest(symbol, symbols)}")
        return unit_of_measure

    def amount(self, key: str, dimension: Dimension, default: str | None = None, *, zero: bool = False) -> float:
        """The value of a quantity that is above 0. With `zero`, it may also be 0."""
        value, _ = self.measure(key, dimension, default)
        if zero and value < 0:
            raise self.error(key, f"must be 0 or more, not {self.values[key]!r}")
        if not zero and value <= 0:
            raise self.error(key, f"must be above 0, not {self.values[key]!r}")
        return value

    def seconds(self, key: str, default: str | None = None, *, zero: bool = False) -> float:
        """A duration such as "15 min", in seconds. With `zero`, it may be 0."""
        return self.amount(key, TIME, default, zero=zero)

    def path(self, key: str) -> Path:
        """A file. A relative path starts from the folder of the file that names it."""
        folder = Path(self.file).parent
        return folder / Path(self.text(key)).expanduser()

    def table(self, key: str, required: bool = True) -> "Settings":
        """A table inside this one. If it is missing and not `required`, the result is an empty table."""
        if key not in self.values and not required:
            return Settings({}, self.file, self._full_name(key))
        value = self._get(key, None, "this table")
        if not isinstance(value, dict):
            raise self.error(key, f"expected a table of keys and values, not {value!r}")
        return Settings(value, self.file, self._full_name(key))

    def array(self, key: str) -> "Settings":
        """A list, as a table whose keys are "[1]", "[2]" and so on."""
        value = self.values.get(key, [])
        if isinstance(value, dict):
            raise self.error(key, f"expected a list; write [[{self._full_name(key)}]], with two brackets")
        if not isinstance(value, list):
            raise self.error(key, "expected a list; use [ ]")
        items = {f"[{number}]": item for number, item in enumerate(value, 1)}
        return Settings(items, self.file, self._full_name(key))

    def tables(self, key: str) -> list["Settings"]:
        """A list of tables, such as `[[cells]]`."""
        items = self.array(key)
        return [items.table(item_key) for item_key in items.values]

    def _get(self, key: str, default: object, example: str) -> Any:
        """The unchecked value. If a required key is missing, the error tells the user to add `example`."""
        if key not in self.values and default is None:
            raise self.error(key, f"missing; add {example}")
        return self.values.get(key, default)

    def _full_name(self, key: str) -> str:
        """The place of a key in its file, such as "cells[1].units". An empty key names the table itself."""
        if not key.isprintable():
            key = repr(key)
        if not self._path or not key or key.startswith("["):
            return self._path + key
        return f"{self._path}.{key}"


def _is_control_character(character: str) -> bool:
    return character < " " or "\x7f" <= character <= "\x9f"


def _is_plain_number(value: object) -> bool:
    """False for a boolean, which Python counts as a number, and for infinity, NaN and absurdly large numbers."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return abs(value) < _LARGEST_NUMBER


def suggest(wrong: str, known: Collection[str]) -> str:
    """The end of an error about an unknown name: the closest known name, if one is close, and then all of them."""
    if not known:
        return "there are none to choose from"
    choices = f"choose from {', '.join(known)}"
    closest = difflib.get_close_matches(wrong.lower(), list(known), n=1)
    if closest:
        return f"did you mean {closest[0]}? Or {choices}"
    return choices
