"""Typed access to one TOML table. Every error names the file, the key and what would be right."""

import difflib
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from rigctl.base.errors import PlanError
from rigctl.base.quantities import TIME, Dimension, Unit


class Settings:
    """A getter with no default makes its key required."""

    def __init__(self, values: Mapping[str, Any], file: str, path: str = "") -> None:
        self.values, self.file, self._path = values, file, path
        self._known: tuple[str, ...] = ()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str, problem: str) -> PlanError:
        return PlanError(f"{self.file}: {self._name(key)}: {problem}")

    def allowing(self, *keys: str) -> "Settings":
        """The same table, in which `only` accepts these keys too."""
        copy = Settings(self.values, self.file, self._path)
        copy._known = keys
        return copy

    def only(self, *keys: str) -> None:
        known = (*self._known, *keys)
        for key in self.values:
            if key not in known:
                raise self.error(key, f"unknown key; {suggest(key, known)}")

    def text(self, key: str, default: str | None = None) -> str:
        value = self._get(key, default, f'{key} = "..."')
        if not isinstance(value, str) or not value.strip():
            raise self.error(key, f"expected some text in quotes, not {value!r}")
        return self.printable(key, value)

    def printable(self, key: str, text: str) -> str:
        """Names reach terminals, topics and instruments, where a control character is never just text."""
        if any(character < " " or "\x7f" <= character <= "\x9f" for character in text):
            raise self.error(key, f"{text!r} holds a control character; to keep a backslash, use 'single quotes'")
        return text

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self._get(key, default, f"one of {', '.join(choices)}")
        if not isinstance(value, str) or value not in choices:
            raise self.error(key, f"{value!r} is not known; {suggest(str(value), choices)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self.values.get(key, default)
        if not isinstance(value, bool):
            raise self.error(key, f"expected true or false, not {value!r}")
        return value

    def number(self, key: str, default: float | None = None, *, above: float = -math.inf) -> float:
        value = self._get(key, default, f"{key} = a number")
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e100:
            raise self.error(key, f"expected a plain number, not {value!r}")
        if not value > above:
            raise self.error(key, f"must be above {above:g}, not {value:g}")
        return float(value)

    def integer(self, key: str, default: int | None = None, *, lowest: int = 1) -> int:
        value = self._get(key, default, f"{key} = a whole number")
        if isinstance(value, bool) or not isinstance(value, int) or value < lowest:
            raise self.error(key, f"expected a whole number, {lowest} or more, not {value!r}")
        return value

    def measure(self, key: str, dimension: Dimension, default: str | None = None) -> tuple[float, Unit]:
        try:
            return dimension.parse(self._get(key, default, f'{key} = "{dimension.example}"'))
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def unit(self, key: str, dimension: Dimension, default: str | None = None) -> Unit:
        if (unit := dimension.unit(symbol := self.text(key, default))) is None:
            raise self.error(key, f"{symbol!r} is not known; {suggest(symbol, [u.symbol for u in dimension.units])}")
        return unit

    def amount(self, key: str, dimension: Dimension, default: str | None = None, *, zero: bool = False) -> float:
        """A quantity above 0, or at 0 too if `zero`."""
        value, _ = self.measure(key, dimension, default)
        if value < 0 or (value == 0 and not zero):
            raise self.error(key, f"must be {'0 or more' if zero else 'above 0'}, not {self.values[key]!r}")
        return value

    def seconds(self, key: str, default: str | None = None, *, zero: bool = False) -> float:
        return self.amount(key, TIME, default, zero=zero)

    def path(self, key: str) -> Path:
        """A file, found from the folder of the file that names it."""
        return Path(self.file).parent / Path(self.text(key)).expanduser()

    def table(self, key: str, required: bool = True) -> "Settings":
        value = self._get(key, None if required else {}, "this table")
        if not isinstance(value, dict):
            raise self.error(key, f"expected a table of keys and values, not {value!r}")
        return Settings(value, self.file, self._name(key))

    def array(self, key: str) -> "Settings":
        """A list, as a table whose keys are "[1]", "[2]" and so on."""
        value = self.values.get(key, [])
        if not isinstance(value, list):
            hint = f"write [[{self._name(key)}]], with two brackets" if isinstance(value, dict) else "use [ ]"
            raise self.error(key, f"expected a list; {hint}")
        return Settings({f"[{n}]": item for n, item in enumerate(value, 1)}, self.file, self._name(key))

    def tables(self, key: str) -> list["Settings"]:
        items = self.array(key)
        return [items.table(item) for item in items.values]

    def _get(self, key: str, default: object, example: str) -> Any:
        if key not in self.values and default is None:
            raise self.error(key, f"missing; add {example}")
        return self.values.get(key, default)

    def _name(self, key: str) -> str:
        key = key if key.isprintable() else repr(key)
        return self._path + ("." if self._path and key and key[0] != "[" else "") + key


def suggest(wrong: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(wrong.lower(), list(known), n=1)
    listing = f"choose from {', '.join(known)}" if known else "there are none to choose from"
    return f"did you mean {close[0]}? Or {listing}" if close else listing
