"""The steps that are the same for a Watlow F4 and a Watlow F4T. The registers of each are in their own files."""

import contextlib
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import ClassVar, NamedTuple

from rigctl.base.quantities import UnitOfMeasure
from rigctl.base.settings import Settings
from rigctl.base.stress_kinds import TEMPERATURE
from rigctl.instruments import Context, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.chambers import dry_plans
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.read_back import RUNS_A_PROGRAM, agrees, setpoint_change, unit_of_measure_change
from rigctl_drivers.stopping import try_every_step
from rigctl_drivers.transports.modbus import HOLDING, LAST_ADDRESS, ModbusLine, Refused

SETTLE_S = 0.1
"""The wait between writing a setting and reading it back."""

LARGEST_READ_BACK_ERROR = 1e-3
"""In the controller's unit of measure, and apart from its rounding."""

DECIMALS_KEPT = 4
"""A conversion from or to °F is rounded to this many decimals."""


class EventOutputs(NamedTuple):
    """The registers of a model's event outputs, from output 1 upward, and the codes that they hold."""

    registers: tuple[int, ...]
    off: int
    on: int


class Measurement(NamedTuple):
    """A measured value in the controller's unit of measure, and any alarms of its input. A sensor error is NaN."""

    value: float
    alarms: list[str]


class Limits(NamedTuple):
    """The lowest and the highest setpoint that the controller accepts, in its unit of measure."""

    low: float
    high: float


class Setpoint(NamedTuple):
    """A setpoint as it reads back, in the controller's unit of measure."""

    value: float
    rounding: float
    """The controller's resolution can put the value this far from what was wanted."""


class Watlow(OnLine, StressSource):
    """One control loop of a Watlow controller.

    A controller has no start command. The chamber's maker wires one of its event outputs to start the chamber,
    and another to turn humidity on.
    """

    stress = "temperature"
    keys: ClassVar[Mapping[str, str]] = {
        **ModbusLine.KEYS,
        "run_event": "the event output, 1 to 7, that starts the chamber (required)",
        "humidity_event": "the one that turns humidity on (required for humidity)",
        **dry_plans.KEEP_HUMIDITY_KEY,
    }

    EVENT_KEY: ClassVar[str] = "run_event"
    """The setting that says which event output turns this stress on."""
    EVENT_OUTPUTS: ClassVar[EventOutputs]
    HAS_MODBUS_TCP: ClassVar[bool]

    _line: ModbusLine

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = ModbusLine(settings, context, tcp_on_a_socket=self.HAS_MODBUS_TCP)
        self._clock = context.clock
        self._event_register = self._read_event_register(settings, self.EVENT_KEY)
        self._is_dry = dry_plans.is_dry(settings, context)
        self._unwanted_humidity_register: int | None = None
        if self._is_dry and "humidity_event" in settings:
            self._unwanted_humidity_register = self._read_event_register(settings, "humidity_event")
        self._applied_in: UnitOfMeasure | None = None
        """The controller's unit of measure at the last `apply`."""
        self._is_applied = False
        self._absent_registers: set[int] = set()
        """Those that the controller has refused to read, and had never read before."""
        self._present_registers: set[int] = set()

    def _read_event_register(self, settings: Settings, key: str) -> int:
        registers = self.EVENT_OUTPUTS.registers
        event_number = settings.integer(key)
        if event_number > len(registers):
            raise settings.error(key, f"must be from 1 to {len(registers)}")
        return registers[event_number - 1]

    @abstractmethod
    async def _read_unit_of_measure(self) -> UnitOfMeasure:
        """That of this loop's values. It is read each time, because anyone can change it at the panel."""

    @abstractmethod
    async def _measure(self) -> Measurement: ...

    @abstractmethod
    async def _read_alarms(self) -> list[str]:
        """The controller's own, apart from those of this loop's input."""

    @abstractmethod
    async def _note_alarm_sources(self) -> None: ...

    @abstractmethod
    async def _read_limits(self) -> Limits: ...

    @abstractmethod
    async def _read_setpoint(self) -> Setpoint:
        """The setpoint as it was given. The controller's own ramp does not move it."""

    @abstractmethod
    async def _write_setpoint(self, setpoint: float) -> None:
        """`setpoint` is in the controller's unit of measure."""

    @abstractmethod
    async def _has_profile(self) -> bool:
        """Whether a profile of the controller's own is running or paused."""

    @abstractmethod
    async def _terminate_profile(self) -> None: ...

    async def _find_mode_change(self) -> str | None:
        """The words for a controller that does not follow its setpoint, or None."""
        if await self._has_profile():
            return RUNS_A_PROGRAM
        return None

    async def _close_loop(self) -> None:
        """Make the loop follow its setpoint, on a model whose loops have other modes too."""

    async def _find_open_loop(self) -> str | None:
        """The words for a loop that is not really controlling, on a model that can tell."""
        return None

    async def read(self) -> Reading:
        measurement = await self._measure()
        unit_of_measure = await self._read_unit_of_measure()
        value = round(unit_of_measure.to_inside(measurement.value), DECIMALS_KEPT)
        is_on = await self._is_on(self._event_register)
        alarms = [*measurement.alarms, *await self._read_alarms()]
        if is_on and self._is_applied:
            open_loop = await self._find_open_loop()
            if open_loop:
                alarms.append(open_loop)
        return Reading(value, is_on, " and ".join(alarms) or None)

    async def check(self, target: Target) -> None:
        notebook = self._notebook
        unit_of_measure = await self._read_unit_of_measure()
        notebook.write("unit of measure", "confirmed", f"it is in {unit_of_measure.symbol}")
        limits = await self._read_limits()
        setpoint = _as_shown(target.setpoint, unit_of_measure)
        if limits.low >= limits.high:
            notebook.write("range", "unconfirmed", "it does not give its limits")
        elif limits.low <= setpoint <= limits.high:
            notebook.write(
                "range", "confirmed", f"the setpoint is within its limits, {limits.low:g} to {limits.high:g}"
            )
        else:
            raise InstrumentError(
                f"the setpoint would be {setpoint:g}, and its own limits are {limits.low:g} to {limits.high:g}"
            )
        notebook.write("event", "unconfirmed", f"it cannot say what its event output does; check `{self.EVENT_KEY}`")
        await self._note_alarm_sources()
        if self._unwanted_humidity_register is not None:
            dry_plans.note_humidity(notebook, await self._has_unwanted_humidity())
        elif self._is_dry:
            notebook.write("humidity", "unconfirmed", "if it has humidity, give `humidity_event`, to keep that off")

    async def apply(self, target: Target) -> None:
        await self._end_profile()
        unit_of_measure = await self._read_unit_of_measure()
        setpoint = _as_shown(target.setpoint, unit_of_measure)
        await self._write_setpoint(setpoint)
        await self._clock.sleep(SETTLE_S)
        found = await self._read_setpoint()
        if not agrees(found.value, setpoint, found.rounding):
            raise InstrumentError(f"the setpoint reads back as {found.value:g}, not {setpoint:g}")
        self._applied_in = unit_of_measure
        await self._close_loop()
        if self._unwanted_humidity_register is not None and await self._has_unwanted_humidity():
            await self._set_event_output(self._unwanted_humidity_register, is_on=False)
            dry_plans.note_humidity_turned_off(self._notebook)
        await self._set_event_output(self._event_register, is_on=True)
        self._is_applied = True

    async def make_safe(self) -> None:
        # A profile could turn the event output on again. So it is turned off once more when the profile has ended.
        self._is_applied = False
        await try_every_step(
            self,
            partial(self._line.write, HOLDING, self._event_register, [self.EVENT_OUTPUTS.off]),
            self._try_to_end_profile,
            partial(self._set_event_output, self._event_register, is_on=False),
            self._leave_at_room_temperature,
        )

    async def find_panel_change(self, target: Target) -> str | None:
        mode_change = await self._find_mode_change()
        if mode_change:
            return mode_change
        if await self._has_unwanted_humidity():
            return dry_plans.HUMIDITY_IS_ON
        unit_of_measure = await self._read_unit_of_measure()
        if self._applied_in and unit_of_measure != self._applied_in:
            return unit_of_measure_change(unit_of_measure.symbol, self._applied_in.symbol)
        found = await self._read_setpoint()
        allowed_difference = found.rounding * unit_of_measure.factor
        return setpoint_change(
            unit_of_measure.to_inside(found.value), target.setpoint, allowed_difference, unit_of_measure
        )

    async def _end_profile(self) -> None:
        if await self._has_profile():
            await self._terminate_profile()

    async def _try_to_end_profile(self) -> None:
        """A controller that has no profiles refuses."""
        with contextlib.suppress(Refused):
            await self._end_profile()

    async def _leave_at_room_temperature(self) -> None:
        """The wrong event output may have been named, or a person may turn it on. It must then not heat again."""
        if self.stress != TEMPERATURE.name:
            return
        setpoint = _as_shown(TEMPERATURE.ambient, await self._read_unit_of_measure())
        limits = await self._read_limits()
        if limits.low < limits.high:
            setpoint = min(max(setpoint, limits.low), limits.high)
        with contextlib.suppress(Refused):
            await self._write_setpoint(setpoint)

    async def _has_unwanted_humidity(self) -> bool:
        register = self._unwanted_humidity_register
        return register is not None and await self._is_on(register)

    async def _is_on(self, event_register: int) -> bool:
        return await self._read_register(event_register) != self.EVENT_OUTPUTS.off

    async def _set_event_output(self, register: int, is_on: bool) -> None:
        code = self.EVENT_OUTPUTS.off
        state_name = "off"
        if is_on:
            code = self.EVENT_OUTPUTS.on
            state_name = "on"
        await self._line.write(HOLDING, register, [code])
        await self._clock.sleep(SETTLE_S)
        if await self._read_register(register) != code:
            raise InstrumentError(f"its event output does not read back as {state_name}")

    async def _read_register(self, register: int) -> int:
        (content,) = await self._line.read(HOLDING, register)
        return content

    async def _read_if_present(self, register: int) -> int | None:
        """None for a register of an option that is not fitted. One that has been read must always be."""
        if register in self._absent_registers:
            return None
        try:
            content = await self._read_register(register)
        except Refused as refusal:
            if register in self._present_registers or refusal.is_temporary:
                raise
            self._absent_registers.add(register)
            return None
        self._present_registers.add(register)
        return content


def read_register_address(settings: Settings, key: str) -> int:
    address = settings.integer(key)
    if address > LAST_ADDRESS:
        raise settings.error(key, f"must be the address on the wire, at most {LAST_ADDRESS}")
    return address


def _as_shown(level: float, unit_of_measure: UnitOfMeasure) -> float:
    return round(unit_of_measure.from_inside(level), DECIMALS_KEPT)
