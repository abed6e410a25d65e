"""How a plan says that an instrument writes its values: words, the decimal mark, a suffix, and overloads."""

import json
import re
from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import OVERLOAD
from rigctl_drivers.values import NUMBER, Scaling, as_value, is_overload, is_sensor_error

OVERLOAD_KEY = {"overload": '"above" any threshold, or "unknown". The default is "above" for a resistance'}

_RESISTANCE = re.compile(r"\bF?RES(ISTANCE)?\b", re.IGNORECASE)
_NUMBER_WITH_SUFFIX = re.compile(rf"(?P<number>[+-]?\d+,\d+|{NUMBER}) *(?P<suffix>[^\d\s.,].*)?")
_LONGEST_WORD = 30


class Spelling:
    """Turns what an instrument sends into what `as_value` can read, by the plan's `words`, `decimal` and `suffix`."""

    KEYS: ClassVar[Mapping[str, str]] = {
        "words": "what its words mean, such as { dry = false, wet = true }",
        "decimal": 'its decimal mark, "." or ","',
        "suffix": 'text after each number, such as "dB"',
    }

    def __init__(self, settings: Settings) -> None:
        self.decimal = settings.choice("decimal", (".", ","), ".")
        self.suffix = ""
        if "suffix" in settings:
            self.suffix = settings.text("suffix").strip()
        table = settings.table("words", required=False)
        self.words: dict[str, float | bool] = {}
        for word, meaning in table.values.items():
            if isinstance(meaning, bool):
                self.words[word.strip().casefold()] = meaning
            else:
                self.words[word.strip().casefold()] = table.number(word)

    def read(self, raw: object) -> object:
        """The meaning of a word, or a number as Python writes it. Anything else comes back as it is, or as None."""
        if isinstance(raw, bool | int | float):
            return self.words.get(json.dumps(raw), raw)
        if not isinstance(raw, str):
            return raw
        text = raw.strip()
        if text.casefold() in self.words:
            return self.words[text.casefold()]
        text = text.removesuffix(self.suffix).strip()
        if self.decimal == ".":
            return text
        if "." in text and as_value(text) is not None:
            return None  # Beside a decimal comma, a point may separate thousands.
        if as_value(text.replace(",", ".")) is None:
            return text
        return text.replace(",", ".")

    def can_read(self, raw: object) -> bool:
        """Whether it is a value, or one of the usual signs that there is none."""
        read = self.read(raw)
        return as_value(read) is not None or is_sensor_error(read)

    def advice(self, raw: object) -> str:
        """The setting that would read `raw`."""
        text = str(raw).strip()
        match = _NUMBER_WITH_SUFFIX.fullmatch(text)
        if match:
            return f"to read it, set {' and '.join(self._settings_for(match))}"
        if text and text.isprintable() and len(text) <= _LONGEST_WORD and not re.search(r"\d[,;]", text):
            word = json.dumps(text, ensure_ascii=False)
            return f"say what it means, as in words = {{ {word} = false }}, with true, false or a number"
        return "it is not one number or one word"

    def _settings_for(self, match: re.Match[str]) -> list[str]:
        settings = []
        if "," in match["number"] and self.decimal != ",":
            settings.append('decimal = ","')
        if "." in match["number"] and self.decimal != ".":
            settings.append('decimal = "."')
        if match["suffix"] and match["suffix"] != self.suffix:
            settings.append(f"suffix = {json.dumps(match['suffix'], ensure_ascii=False)}")
        return settings


def measures_resistance(*commands: str) -> bool:
    """Whether any of these SCPI commands names a resistance, as "MEAS:FRES? (@101)" does."""
    return any(_RESISTANCE.search(command) for command in commands)


class SensorScale:
    """Turns one sensor's number into an observation's value, by the plan's `scale`, `offset` and `overload`."""

    KEYS: ClassVar[Mapping[str, str]] = {**Scaling.KEYS, **OVERLOAD_KEY}

    def __init__(self, settings: Settings, is_resistance: bool = False) -> None:
        self.scaling = Scaling(settings)
        default = "unknown"
        if is_resistance:
            default = "above"
        self.overload_is_above = settings.choice("overload", ("above", "unknown"), default) == "above"

    def value_of(self, raw: object) -> float | bool | None:
        value = as_value(raw)
        if value is None and self.overload_is_above and is_overload(raw):
            return OVERLOAD
        return self.scaling.of(value)
