"""What every SCPI meter with a channel for each unit has: one sweep a sample, with each reading tagged."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Context, FailureSensor, InstrumentError, Observation
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.spelling import SensorScale, measures_resistance
from rigctl_drivers.transports.serial_settings import USUAL_SERIAL, SerialSettings
from rigctl_drivers.transports.visa_line import VisaLine
from rigctl_drivers.values import CHANNEL_KEYS, NUMBER, Scaling, channels, is_overload, logged_channel

IDENTITY = "*IDN?"
NEXT_ERROR = "SYST:ERR?"
NO_ERROR = 0

FIRST_CHANNEL = 101
"""Channel 1 of the module in slot 1."""

_ERROR = r"(?P<code>[+-]?\d+), *[ -~]*"
_TAGGED_READING = re.compile(
    rf" *(?P<number>{NUMBER}) *(?P<symbol>[A-Za-z][ -+\--~]*)?, *\+?(?P<channel>\d+)[A-Z]* *(,|$)"
)
_MEASURE_SETTING = re.compile(r"[A-Za-z:]+( [\w.,+-]+)?", re.ASCII)
"""A function, and perhaps its range. Nothing else may go into a command."""


class Input(NamedTuple):
    """One channel of the meter, and the name that its readings go under."""

    name: str
    channel: int
    measure: str
    scale: SensorScale


class _Tagged(NamedTuple):
    number: str
    symbol: str | None
    """Of its unit of measure, if the meter gives that."""


class ScanningMeter(OnLine, FailureSensor):
    """A subclass sets its make of meter up, and asks it for a sweep."""

    keys: ClassVar[Mapping[str, str]] = {
        **VisaLine.KEYS,
        **CHANNEL_KEYS,
        "measure": 'the function and range, such as "RES 1000" or "TEMP TC,K" (default "VOLT:DC 10")',
        **SensorScale.KEYS,
    }

    reads_channels = True
    IDENTITY_REPLY: ClassVar[re.Pattern[str]]
    SERIAL: ClassVar[SerialSettings] = USUAL_SERIAL

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = VisaLine(settings, context, "lf", self.SERIAL, timeout="5 s")
        measure = self._read_measure(settings)
        scale = SensorScale(settings, measures_resistance(measure))
        numbers = channels(settings, context.units, first=FIRST_CHANNEL)
        self.inputs = [Input(unit, channel, measure, scale) for unit, channel in numbers.items()]
        for name, table in context.channels.items():
            table.only("channel", "measure", *Scaling.KEYS)
            numbers[name] = logged_channel(table, numbers)
            own_measure = self._read_measure(table.with_defaults({"measure": measure}))
            self.inputs.append(Input(name, numbers[name], own_measure, SensorScale(table)))
        self._symbols: dict[int, str | None] = {}
        """For each channel, the unit of measure of its first reading after the set-up."""

    def _read_measure(self, settings: Settings) -> str:
        measure = settings.text("measure", "VOLT:DC 10")
        if not _MEASURE_SETTING.fullmatch(measure):
            raise settings.error("measure", 'expected a function and its range, such as "VOLT:DC 10" or "RES 1000"')
        return measure

    @abstractmethod
    async def _set_up_scan(self, identity: str) -> None: ...

    @abstractmethod
    async def _sweep(self) -> str:
        """A list of readings, each a number, perhaps with its unit of measure, and then its channel."""

    async def connect(self) -> str:
        identity = await self._line.identify(IDENTITY, self.IDENTITY_REPLY)
        self._symbols = {}
        self._notebook.write(
            "scan", "changed", "any scan was ended, and its stored readings and scan list are replaced"
        )
        await self._set_up_scan(identity)
        self._notebook.write("measure", "confirmed", f"it took the set-up for {', '.join(self._channels_by_measure())}")
        return identity

    async def read(self) -> Sequence[Observation]:
        sweep = await self._sweep()
        readings = _readings_by_channel(sweep)
        if readings.keys() != {each.channel for each in self.inputs}:  # Someone has changed the scan list.
            raise await self._line.garbled("a sweep", sweep)
        # This reply has another form than a sweep. So it also shows that the sweep was not an old one.
        await self._require_no_error("a sweep")
        return [await self._observation(each, readings[each.channel]) for each in self.inputs]

    async def _observation(self, source: Input, reading: _Tagged) -> Observation:
        first_symbol = self._symbols.setdefault(source.channel, reading.symbol)
        if reading.symbol != first_symbol:
            await self.close()  # Connecting again sets it up again.
            raise InstrumentError(f"channel {source.channel} reads in {reading.symbol}, and was set to {first_symbol}")
        value = source.scale.value_of(reading.number)
        if value is None and is_overload(reading.number):
            advice = 'choose a higher range in `measure`, or set overload = "above" if that means a failure'
            self._notebook.write_once("overload", "unreadable", f"channel {source.channel} is overloaded; {advice}")
        return Observation(source.name, value)

    def _channels_by_measure(self) -> dict[str, list[int]]:
        grouped: dict[str, list[int]] = {}
        for each in self.inputs:
            grouped.setdefault(each.measure, []).append(each.channel)
        return grouped

    @property
    def _scan_list(self) -> str:
        return channel_list(each.channel for each in self.inputs)

    async def _next_error(self) -> str | None:
        error = await self._line.match(NEXT_ERROR, _ERROR)
        if int(error["code"]) == NO_ERROR:
            return None
        return error.group()

    async def _require_no_error(self, what: str) -> None:
        error = await self._next_error()
        if error:
            await self.close()
            raise InstrumentError(f"{what} was refused: {error}")


def channel_list(numbers: Iterable[int]) -> str:
    """Such as "(@101,102)"."""
    return f"(@{','.join(str(number) for number in sorted(numbers))})"


def _readings_by_channel(sweep: str) -> dict[int, _Tagged]:
    """Empty unless all of the reply is tagged readings."""
    readings = {}
    position = 0
    while position < len(sweep):
        match = _TAGGED_READING.match(sweep, position)
        if not match:
            return {}
        readings[int(match["channel"])] = _Tagged(match["number"], match["symbol"])
        position = match.end()
    return readings
