"""Instruments that a plan defines. Each does what the plan says it does, so this rehearses the plan, not the device."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rigctl.base.settings import Settings
from rigctl_drivers.declared.modbus import Place
from rigctl_drivers.declared.points import filled
from rigctl_drivers.declared.roles import Declared, DeclaredSensor, DeclaredSource, DeclaredValves
from rigctl_drivers.declared.scpi import ScpiPoints
from rigctl_drivers.transports import modbus
from rigctl_drivers.values import NUMBER, as_value
from rigctl_sim.emulators.modbus import ModbusDevice
from rigctl_sim.plant import Regulator
from rigctl_sim.rig import Rig

OPEN_INPUT = 9.9e37
Value = tuple[Any, int, float | str | None]
"""A point, a channel, and what is read there."""
Action = tuple[Any, int, Callable[[float], None]]


class Behaviour:
    def __init__(self, rig: Rig, name: str, driver: Declared) -> None:
        self._rig, self._name, self.driver = rig, name, driver
        self.rule = next((cell.failure for cell in rig.plan.cells if cell.failure.instrument == name), None)
        self.actions: list[Action] = []
        """Those with a fixed wording come before the setpoint, which may look like them."""
        if isinstance(driver, DeclaredSource):
            self.actions += [(point, 0, partial(self._control, False)) for point in driver.safe]
            self.actions += [(point, 0, partial(self._control, True)) for point in driver.start]
            self.actions.append((driver.set, 0, self._aim))
        elif isinstance(driver, DeclaredValves):
            for unit, channel in driver.channels.items():
                self.actions += [(point, channel, partial(self._switch, unit, True)) for point in driver.open]
                self.actions += [(point, channel, partial(self._switch, unit, False)) for point in driver.shut]

    def _switch(self, unit: str, is_open: bool, value: float) -> None:
        self._rig.switch(self._name, unit, is_open)

    def _control(self, on: bool, value: float = 0) -> None:
        plant = self._rig.plants[self._name]
        plant.active = on
        if isinstance(plant, Regulator):
            plant.venting = not on

    def _aim(self, raw: float) -> None:
        driver = self.driver
        assert isinstance(driver, DeclaredSource)
        self._rig.plants[self._name].setpoint = driver.unit.to_inside(driver.scaling.of(raw) or 0)
        if not driver.start:
            self._control(True)

    def values(self) -> list[Value]:
        driver = self.driver
        if isinstance(driver, DeclaredValves):
            is_open = self._rig.valves[self._name]
            return [
                (driver.reading, n, float((unit in is_open) != driver.inverted)) for unit, n in driver.channels.items()
            ]
        if isinstance(driver, DeclaredSensor):
            seen = {unit: value for unit, value, _ in self._rig.signals(self._name, spoilt=False) if value is not None}
            return [
                (driver.reading, n, driver.scaling.raw(seen[u]) if u in seen else None)
                for u, n in driver.channels.items()
            ]
        assert isinstance(driver, DeclaredSource)
        plant, safe = self._rig.plants[self._name], as_value(driver.equals)
        measured, setpoint = (driver.scaling.raw(driver.unit.from_inside(x)) for x in (plant.measure(), plant.setpoint))
        state: float | str = (
            ("RUNNING" if plant.active else str(driver.equals))
            if safe is None
            else float(not safe if plant.active else safe)
        )
        if driver.confirm == driver.setpoint:
            return [(driver.reading, 0, measured), (driver.setpoint, 0, setpoint if plant.active else state)]
        return [(driver.reading, 0, measured), (driver.setpoint, 0, setpoint), (driver.confirm, 0, state)]


def value_in(text: str, wording: str, channel: int) -> float | None:
    """The number that `text` has for {value}, or 0 if it needs none. None if it is worded otherwise."""
    pattern = f"({NUMBER})".join(re.escape(filled(part, channel)) for part in wording.split("{value}"))
    match = re.fullmatch(pattern, text)
    return float(match[1] if match.groups() else 0) if match else None


class ScpiEmulator:
    def __init__(self, behaviour: Behaviour) -> None:
        assert isinstance(behaviour.driver.points, ScpiPoints)
        self._behaviour, self._points = behaviour, behaviour.driver.points

    def answer(self, request: str) -> str | None:
        if request == self._points.identify:
            return f"rigctl emulator,{self._points.identity},1"
        for point, channel, do in self._behaviour.actions:
            if (number := value_in(request, point.request, channel)) is not None:
                do(number)
                return str(point.reply) if point.reply else None
        for point, channel, value in self._behaviour.values():
            if request == filled(point.request, channel):
                shown = value if isinstance(value, str) else f"{OPEN_INPUT if value is None else value:.7g}"
                return filled(point.reply.replace("{value}", shown), channel)
        return None


class ModbusEmulator(ModbusDevice):
    answers_for_all = False

    def __init__(self, settings: Settings, behaviour: Behaviour) -> None:
        super().__init__(settings)
        self._behaviour, self._low_first = behaviour, settings.values.get("word_order") == "low"
        self._rule = behaviour.rule

    def registers(self, table: int) -> Mapping[int, int]:
        """A silent sensor is a float that is not a number. Other types cannot say so, and give no reply."""
        found: dict[int, int] = {}
        for point, channel, value in self._behaviour.values():
            if point.table == table and value is None and point.kind != "float32":
                return {}
            if point.table == table and not isinstance(value, str):
                found |= dict(
                    enumerate(self._encode(point, float("nan") if value is None else value), point.at(channel))
                )
        return found

    def _encode(self, point: Place, value: float) -> list[int]:
        if point.table <= modbus.DISCRETE:
            return [int(value > self._rule.level if self._rule else bool(value))]
        return modbus.to_registers(point.kind, max(value, 0) if point.kind.startswith("u") else value, self._low_first)

    def write(self, table: int, address: int, values: list[int]) -> bool:
        for point, channel, do in self._behaviour.actions:
            if (point.table, point.at(channel), modbus.width(point.kind)) == (table, address, len(values)):
                number = modbus.from_registers(point.kind, values, self._low_first)
                if point.value in (None, number):
                    do(number)
                    return True
        return False
