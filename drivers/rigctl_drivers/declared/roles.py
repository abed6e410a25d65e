"""Each role, on any protocol's points."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from rigctl.base import quantities
from rigctl.base.settings import Settings
from rigctl.instruments import (
    Context,
    Driver,
    FailureSensor,
    InstrumentError,
    Observation,
    Reading,
    StressSource,
    Target,
    Valves,
)
from rigctl_drivers.declared.points import Points
from rigctl_drivers.values import CHANNEL_KEYS, Scaling, as_value, channels

DIMENSIONS = {"temperature": quantities.TEMPERATURE, "humidity": quantities.HUMIDITY, "pressure": quantities.PRESSURE}


class Declared(Driver):
    survives_cancellation = True
    POINTS: ClassVar[type[Points[Any]]]
    ROLE_KEYS: ClassVar[Mapping[str, str]]

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.POINTS.KEYS, *(self.ROLE_KEYS if context.role else settings.values))
        self.points = self.POINTS(settings, context)
        self.reading: Any = None
        if context.role:
            self._declare(settings, context)

    def _declare(self, settings: Settings, context: Context) -> None:
        self.channels = channels(settings, context.units, self.points.FIRST_CHANNEL)
        self.reading = self.points.source(settings, "read", channelled=len(context.units) > 1)

    def _actions(self, settings: Settings, key: str, **how: bool) -> list[Any]:
        """One, or a list of them."""
        if not isinstance(settings.values.get(key), list):
            return [self.points.action(settings, key, **how)]
        listed = settings.array(key)
        if not listed.values:
            raise settings.error(key, "must list at least one command")
        return [self.points.action(listed, item, **how) for item in listed.values]

    @property
    def resource(self) -> str | None:
        return self.points.resource

    @property
    def station(self) -> str:
        """One device may play several roles, each through points of its own."""
        return f"{self.points.station} {self.reading}"

    async def connect(self) -> str:
        return await self.points.connect(self.reading)

    async def close(self) -> None:
        await self.points.close()


class DeclaredSource(Declared, StressSource):
    ROLE_KEYS: ClassVar[Mapping[str, str]] = {
        "read": "where the measured value is",
        "unit": 'of a stress after scaling, such as "degF"',
        "set": "writes a stress's setpoint",
        "setpoint": "reads it back",
        "start": "starts it controlling, if it needs that",
        "safe": "stops or vents it (required)",
        "confirm": "{ read, equals }: what shows that it has (required)",
        **Scaling.KEYS,
    }

    def _declare(self, settings: Settings, context: Context) -> None:
        for key in ("safe", "confirm"):
            if key not in settings:
                raise settings.error(
                    key,
                    "missing; an instrument that applies a stress must say how it is made safe, and confirmed so",
                )
        self.unit, self.scaling = settings.unit("unit", DIMENSIONS[self.stress]), Scaling(settings)
        self.reading, self.setpoint = (self.points.source(settings, key) for key in ("read", "setpoint"))
        self.set = self.points.action(settings, "set", takes_value=True)
        self.start, self.safe = (
            self._actions(settings, "start") if "start" in settings else [],
            self._actions(settings, "safe"),
        )
        confirm = settings.table("confirm")
        confirm.only("read", "equals")
        self.confirm, self.equals = self.points.source(confirm, "read"), confirm.values.get("equals")
        if not isinstance(self.equals, str | int | float):
            raise confirm.error("equals", "expected the number, text, true or false that is read once it is safe")
        self._at_rest = False

    async def _number(self, point: Any, is_state: bool) -> float:
        (said,) = await self.points.get(point, is_state=is_state)
        if (value := self.scaling.of(as_value(said))) is None or isinstance(value, bool):
            await self.close()
            raise InstrumentError(f"it says {str(said)[:80]!r} where a number should be")
        return round(self.unit.to_inside(value), 6)

    async def _is_active(self) -> bool:
        (said,) = await self.points.get(self.confirm, is_state=True)
        if (wanted := as_value(self.equals)) is None:
            return str(said).strip().casefold() != str(self.equals).casefold()
        if (found := as_value(said)) is None:
            await self.close()
            raise InstrumentError(f"it says {str(said)[:80]!r} where its state should be")
        return found != wanted

    async def read(self) -> Reading:
        return Reading(await self._number(self.reading, False), await self._is_active() or self._at_rest)

    async def check(self, target: Target) -> None:
        await self._number(self.setpoint, True)

    async def apply(self, target: Target) -> None:
        await self.points.put(self.set, value=self.scaling.raw(self.unit.from_inside(target.setpoint)))
        if abs((found := await self._number(self.setpoint, True)) - target.setpoint) > target.tolerance / 4:
            raise InstrumentError(
                f"the setpoint reads back as {self.unit.show(found)}, not {self.unit.show(target.setpoint)}"
            )
        # Where a setpoint of 0 is all that safe means, the trough of a cycle looks like it.
        self._at_rest = not self.start and not await self._is_active()
        if self.start and not await self._is_active():
            for action in self.start:
                await self.points.put(action)
            if not await self._is_active():
                raise InstrumentError("it did not start")

    async def make_safe(self) -> None:
        self._at_rest, problems = False, []
        for action in self.safe:  # one that fails must not keep the next from being tried
            try:
                await self.points.put(action)
            except InstrumentError as error:
                problems.append(error)
        if problems:
            raise problems[0]
        if await self._is_active():
            raise InstrumentError(f"it does not confirm that it is safe by reading {self.equals}")


class DeclaredSensor(Declared, FailureSensor):
    ROLE_KEYS: ClassVar[Mapping[str, str]] = {"read": DeclaredSource.ROLE_KEYS["read"], **CHANNEL_KEYS, **Scaling.KEYS}

    def _declare(self, settings: Settings, context: Context) -> None:
        super()._declare(settings, context)
        self.scaling = Scaling(settings)

    async def read(self) -> Sequence[Observation]:
        said = await self.points.get(self.reading, list(self.channels.values()))
        return [
            Observation(unit, self.scaling.of(as_value(one))) for unit, one in zip(self.channels, said, strict=True)
        ]


class DeclaredValves(Declared, Valves):
    ROLE_KEYS: ClassVar[Mapping[str, str]] = {
        "read": DeclaredSource.ROLE_KEYS["read"],
        "open": "opens a valve",
        "close": "closes one",
        "inverted": "true if a valve that is open reads 0",
        **CHANNEL_KEYS,
    }

    def _declare(self, settings: Settings, context: Context) -> None:
        super()._declare(settings, context)
        self.open, self.shut = (
            self._actions(settings, key, channelled=len(context.units) > 1) for key in ("open", "close")
        )
        self.inverted = settings.flag("inverted", False)

    async def read(self) -> frozenset[str]:
        said = await self.points.get(self.reading, list(self.channels.values()))
        if any(as_value(one) not in (0, 1) for one in said):
            await self.close()
            raise InstrumentError(f"it says {str(said)[:80]} where each valve should be on or off")
        return frozenset(unit for unit, one in zip(self.channels, said, strict=True) if as_value(one) != self.inverted)

    async def switch(self, unit: str, is_open: bool) -> None:
        for action in self.open if is_open else self.shut:
            await self.points.put(action, self.channels[unit])


ROLE_KEYS = {**DeclaredSource.ROLE_KEYS, **DeclaredSensor.ROLE_KEYS, **DeclaredValves.ROLE_KEYS}


def roles_on(points: type[Points[Any]]) -> dict[str, type[Driver]]:
    bases = {"failure": DeclaredSensor, **dict.fromkeys(DIMENSIONS, DeclaredSource), "valves": DeclaredValves}
    return {role: type(base.__name__, (base,), {"POINTS": points, "stress": role}) for role, base in bases.items()}
