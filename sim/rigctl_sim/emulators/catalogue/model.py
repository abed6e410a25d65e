"""What an emulator is built from, and how its requests and replies are framed."""

from collections.abc import Callable
from typing import NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Instrument
from rigctl_drivers.declared.base import Declared
from rigctl_drivers.leak.scanning_meter import ScanningMeter
from rigctl_drivers.transports.unread import TERMINATORS
from rigctl_sim.emulators.declared import DeclaredDevice
from rigctl_sim.emulators.framing import Framing, Lines, ModbusFrames
from rigctl_sim.emulators.wires import Device
from rigctl_sim.plant import Chamber, Regulator
from rigctl_sim.rig import Rig


class Parts(NamedTuple):
    """All that the emulator of one instrument may be built from."""

    rig: Rig
    name: str
    settings: Settings
    driver: Instrument

    def regulator(self) -> Regulator:
        """The simulated pressure that this instrument controls."""
        plant = self.rig.plants[self.name]
        assert isinstance(plant, Regulator)
        return plant

    def chamber(self) -> Chamber:
        """The simulated temperature or humidity that this instrument controls under its own name."""
        plant = self.rig.plants[self.name]
        assert isinstance(plant, Chamber)
        return plant

    def climate(self) -> dict[str, Chamber]:
        """The simulated temperature and humidity of this instrument's chamber, by kind of stress."""
        plants = {}
        for name, stress in self.rig.plan.stresses.items():
            if self.name in (name, stress.part_of):
                plant = self.rig.plants[name]
                assert isinstance(plant, Chamber)
                plants[stress.kind.name] = plant
        return plants

    def meter(self) -> ScanningMeter:
        assert isinstance(self.driver, ScanningMeter)
        return self.driver

    def declared_device(self) -> DeclaredDevice:
        """What the plan declares that this instrument does."""
        assert isinstance(self.driver, Declared)
        return DeclaredDevice(self.rig, self.name, self.driver)


class Model(NamedTuple):
    """How to emulate one model of instrument."""

    build: Callable[[Parts], Device]
    framing: Callable[[Settings], Framing]
    tcp_only: bool = False
    """True for an instrument that has no serial port."""


def lines(settings: Settings, usual_terminator: str) -> Framing:
    """Replies end as requests do, and the plan may choose the terminator."""
    terminator = settings.text("terminator", usual_terminator)
    return Lines(TERMINATORS[terminator])


def crlf_replies(settings: Settings) -> Framing:
    """Replies end with CR LF, however the requests end."""
    return Lines("\r\n")


def modbus_rtu(settings: Settings) -> Framing:
    """Modbus RTU, unless the plan chooses the protocol."""
    return ModbusFrames(settings.text("protocol", "rtu"))


def modbus_by_address(settings: Settings) -> Framing:
    """Modbus TCP on a socket and RTU on a serial port, unless the plan chooses the protocol."""
    if settings.text("address").startswith("socket://"):
        return ModbusFrames(settings.text("protocol", "tcp"))
    return modbus_rtu(settings)
