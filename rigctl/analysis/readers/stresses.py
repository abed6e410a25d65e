"""A stress as a file or a user writes it, and as a life-stress law takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rigctl.analysis.readers.headers import Heading, parse_heading
from rigctl.analysis.readers.units_of_measure import Value, convert, measures_temperature
from rigctl.base.quantities import PRESSURE, TEMPERATURE, TEMPERATURE_DIFFERENCE, split_quantity

_RANGE_WORDS = {"delta", "deltat", "dt", "dtj", "range", "swing", "amplitude", "rise", "difference", "diff", "span"}
"""With one of these, a heading means the difference of two temperatures, to which nothing is added for kelvin."""


@dataclass(frozen=True)
class StressScale:
    """The name of a stress, and the unit of measure that the user wrote it in.

    Laws take a temperature in kelvin, and any other stress in the user's own unit of measure.
    """

    name: str
    symbol: str | None
    heading_name: str = field(default="", compare=False)
    """The words of its column's heading, by which the user may name it too."""

    @property
    def is_temperature(self) -> bool:
        return self.name == "temperature"

    def for_law(self, value: Value, written_in: str | None = None) -> Value:
        """A value as laws take it. `written_in` is the value's unit of measure, if that is not the scale's own."""
        if self.is_temperature:
            return convert(value, written_in or self.symbol, "K")
        own = TEMPERATURE_DIFFERENCE.unit(self.symbol or "")
        other = TEMPERATURE_DIFFERENCE.unit(written_in or "")
        if own and other:  # It is a range of temperature.
            return value * other.factor / own.factor
        return convert(value, written_in or self.symbol, self.symbol)

    def parse(self, text: str, default_symbol: str | None = None) -> float:
        """A stress such as "85 degC", as laws take it. Raises ValueError if the text is not such a stress."""
        value, symbol = split_quantity(text)
        try:
            return self.for_law(value, symbol or default_symbol)
        except ValueError as error:
            raise ValueError(f"the stress {text!r} {error}") from None

    def written(self, value: float) -> float:
        """A value as laws take it, back in the user's unit of measure."""
        if self.is_temperature:
            return convert(value, "K", self.symbol)
        return value

    def show(self, value: float) -> str:
        """A value as laws take it, as text in the user's unit of measure."""
        symbol = self.symbol or ""
        dimension = TEMPERATURE if measures_temperature(symbol) else PRESSURE
        known = dimension.unit(symbol)
        if known is not None:
            symbol = known.symbol
        rounded = round(self.written(value), 9)
        return f"{rounded:g} {symbol}".strip()


def scale_of_heading(heading: Heading, symbol_in_cells: str | None = None) -> StressScale:
    """The scale of the stress in a column. Every temperature gets the name "temperature", but a range does not."""
    symbol = heading.unit_of_measure or symbol_in_cells
    is_about_temperature = measures_temperature(symbol) or any(_is_temperature_word(word) for word in heading.words)
    if is_about_temperature and not heading.words & _RANGE_WORDS:
        return StressScale("temperature", symbol, heading.name)
    return StressScale(heading.name, symbol, heading.name)


def _is_temperature_word(word: str) -> bool:
    return word.startswith("temp") or word.endswith(("temp", "temperature"))


def name_among(written: str, scales: Mapping[str, StressScale]) -> str:
    """The name that the files have given to the stress which the user writes so."""
    name = stress_name(written)
    if name in scales:
        return name
    for other, scale in scales.items():
        if scale.heading_name == parse_heading(written).name:
            return other
    return name


def stress_name(written: str) -> str:
    """The name that a model uses for a stress: "temperature" for "Oven (°C)", and "load" for "load_kN"."""
    return scale_of_heading(parse_heading(written)).name


def show_stresses(stresses: Mapping[str, float], scales: Mapping[str, StressScale]) -> str:
    """Several stresses as text, such as "85 °C, 6 bar"."""
    return ", ".join(scales[name].show(value) for name, value in stresses.items())
