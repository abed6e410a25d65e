"""The emulators of instruments that a plan or a preset defines."""

from functools import partial

from rigctl_sim.emulators.catalogue.model import Model, lines, modbus_by_address
from rigctl_sim.emulators.declared_modbus import ModbusEmulator
from rigctl_sim.emulators.declared_scpi import ScpiEmulator

MODELS = {
    "modbus": Model(
        build=lambda parts: ModbusEmulator(parts.settings, parts.declared_device()),
        framing=modbus_by_address,
    ),
    "scpi": Model(
        build=lambda parts: ScpiEmulator(parts.declared_device()),
        framing=partial(lines, usual_terminator="lf"),
    ),
}
