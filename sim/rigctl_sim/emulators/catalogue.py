"""Which emulator stands in for each driver that has a line."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Instrument
from rigctl.plan.drivers import installed
from rigctl.plan.model import InstrumentSpec
from rigctl_drivers.transports.line import TERMINATORS
from rigctl_sim.emulators import alicat, declared, druck_pace, espec, inficon, julabo, keysight, watlow, weiss, wires
from rigctl_sim.rig import Rig


class Part(NamedTuple):
    """What an emulator may be built from."""

    rig: Rig
    name: str
    settings: Settings
    plants: dict[str, Any]
    """Of the one device, by kind."""
    driver: Any

    @property
    def plant(self) -> Any:
        return self.rig.plants[self.name]

    @property
    def behaviour(self) -> declared.Behaviour:
        return declared.Behaviour(self.rig, self.name, self.driver)


MODELS: dict[str, tuple[Callable[[Part], wires.Device], str]] = {
    "alicat": (lambda p: alicat.AlicatEmulator(p.settings, p.plant), "cr"),
    "druck-pace": (lambda p: druck_pace.PaceEmulator(p.plant), "lf"),
    "espec": (lambda p: espec.EspecEmulator(p.plant, p.plants.get("humidity")), "crlf"),
    "inficon-lds3000": (lambda p: inficon.Lds3000Emulator(p.rig, p.name), "cr"),
    "julabo": (lambda p: julabo.JulaboEmulator(p.plant), "reply crlf"),
    "keysight-daq": (lambda p: keysight.KeysightEmulator(p.settings, p.rig, p.name), "lf"),
    "modbus": (lambda p: declared.ModbusEmulator(p.settings, p.behaviour), "modbus"),
    "scpi": (lambda p: declared.ScpiEmulator(p.behaviour), "lf"),
    "watlow-f4": (lambda p: watlow.F4Emulator(p.settings, p.plants), "modbus"),
    "watlow-f4t": (lambda p: watlow.F4tEmulator(p.settings, p.plants), "modbus"),
    "weiss-simserv": (lambda p: weiss.SimservEmulator(p.settings, p.plants), "reply crlf"),
}
"""How each is built, and how its replies end."""


def device(rig: Rig, spec: InstrumentSpec, drivers: Mapping[str, Instrument]) -> wires.Device | None:
    """None for a humidity that is part of another's chamber."""
    stresses = rig.plan.stresses
    if spec.name in stresses and stresses[spec.name].part_of:
        return None
    plants = {s.kind: rig.plants[name] for name, s in stresses.items() if spec.name in (name, s.part_of)}
    return MODELS[spec.driver][0](Part(rig, spec.name, spec.settings, plants, drivers[spec.name]))


def framing(spec: InstrumentSpec) -> tuple[wires.Lines, str | None]:
    """With the Modbus protocol, if it is one."""
    ending, settings = MODELS[spec.driver][1], spec.settings
    if ending == "modbus":
        tcp = spec.driver != "watlow-f4" and settings.text("address").startswith("socket://")
        protocol = settings.text("protocol", "tcp" if tcp else "rtu")
        return wires.ModbusFrames(protocol), protocol
    return wires.Lines("\r\n" if ending == "reply crlf" else TERMINATORS[settings.text("terminator", ending)]), None


def keys(spec: InstrumentSpec) -> Collection[str]:
    return list(installed()[spec.driver].load().keys)
