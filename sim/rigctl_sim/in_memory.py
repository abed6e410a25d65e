"""Instruments that reach into the simulated rig directly."""

import asyncio
from collections import deque
from collections.abc import Sequence

from rigctl.instruments import (
    FailureSensor,
    Instrument,
    InstrumentError,
    Observation,
    Reading,
    StressSource,
    Target,
    Valves,
)
from rigctl_sim.plant import Chamber, Regulator
from rigctl_sim.rig import Rig

TIMEOUT_S = 2.0
BACKLOG = 1000
"""As many messages as Mosquitto keeps for an absent client, by default."""


def instruments(rig: Rig) -> dict[str, Instrument]:
    found: dict[str, Instrument] = {
        name: (_Regulator if stress.kind == "pressure" else _Source)(rig, name)
        for name, stress in rig.plan.stresses.items()
    }
    found |= {name: _Valves(rig, name) for name in rig.plan.valves}
    return found | {name: _Sensor(rig, name) for name in rig.plan.sensors}


class _Wired(Instrument):
    def __init__(self, rig: Rig, name: str) -> None:
        self._rig, self._name = rig, name

    async def connect(self) -> str:
        self._request()
        await self._reply()
        plant = self._rig.plants.get(self._name)
        return f"simulated {type(plant).__name__.lower() if plant else 'valves'}"

    async def close(self) -> None:
        """There is no link to drop."""

    def _request(self) -> None:
        self._rig.advance()
        if self._rig.faults.active and self._rig.faults.cut_off(self._name):
            raise InstrumentError("no connection (simulated)")

    async def _reply(self) -> None:
        """The command has taken effect by now, whatever happens to its reply."""
        fault = self._rig.faults.spoil_reply(self._name)
        if fault == "garble":
            raise InstrumentError("unexpected reply (simulated)")
        if fault:
            await asyncio.sleep(TIMEOUT_S)
            raise InstrumentError(f"no reply in {TIMEOUT_S:g} s (simulated)")


class _Valves(_Wired, Valves):
    async def read(self) -> frozenset[str]:
        self._request()
        await self._reply()
        return frozenset(self._rig.valves[self._name])

    async def switch(self, unit: str, is_open: bool) -> None:
        self._request()
        self._rig.switch(self._name, unit, is_open)
        await self._reply()


class _Source(_Wired, StressSource):
    def __init__(self, rig: Rig, name: str) -> None:
        super().__init__(rig, name)
        self._plant = rig.plants[name]

    async def read(self) -> Reading:
        self._request()
        plant = self._plant
        alarm = "a simulated alarm" if isinstance(plant, Chamber) and plant.alarmed else None
        reading = Reading(round(plant.measure() * 1000) / 1000, plant.active, alarm)
        if self._rig.faults.active:
            await self._reply()
        return reading

    async def check(self, target: Target) -> None:
        """The simulated instruments are sized to the plan."""

    async def apply(self, target: Target) -> None:
        self._request()
        plant = self._plant
        plant.setpoint, plant.active = target.setpoint, True
        if isinstance(plant, Regulator):
            plant.venting, plant.rate_per_s = False, target.rate_per_s or plant.fastest_per_s
        elif isinstance(plant, Chamber):
            plant.high_limit = target.maximum
        await self._reply()

    async def make_safe(self) -> None:
        self._request()
        self._plant.active = False
        if isinstance(self._plant, Regulator):
            self._plant.venting = True
        await self._reply()


class _Regulator(_Source):
    ramps_itself = True


class _Sensor(FailureSensor):
    """Like a broker, it hands over what it held back during a disconnection."""

    def __init__(self, rig: Rig, name: str) -> None:
        self._rig, self._name = rig, name
        self._backlog: deque[Observation] = deque(maxlen=BACKLOG)

    async def connect(self) -> str:
        self._require_link()
        return "simulated sensors"

    async def close(self) -> None:
        """There is no link to drop."""

    async def read(self) -> Sequence[Observation]:
        self._require_link()
        observations = self._rig.signals(self._name)
        if self._backlog:
            observations[:0] = self._backlog
            self._backlog.clear()
        return observations

    def _require_link(self) -> None:
        self._rig.advance()
        if self._rig.faults.active and self._rig.faults.cut_off(self._name):
            self._backlog.extend(seen._replace(fresh=False) for seen in self._rig.signals(self._name))
            raise InstrumentError("no connection (simulated)")
