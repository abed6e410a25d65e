"""Binder MK chambers, as a preset of the `modbus` driver."""

from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context
from rigctl_drivers.declared.modbus import ModbusPoints
from rigctl_drivers.declared.source import DeclaredSource

# The bits of an MK 53's mode.
PROGRAM = 0x0400
MANUAL = 0x0800
BASIC = 0x1000


def _float_at(register: int) -> dict[str, object]:
    return {"register": register, "type": "float32"}


EVERY_MODEL = {
    "protocol": "rtu",  # Its Ethernet port only passes the serial line's frames on.
    "word_order": "low",
    "unit": "degC",
}
MODELS: dict[str, dict[str, object]] = {
    "mk53": {
        "read": _float_at(0x11A9),
        "set": [_float_at(0x1581), _float_at(0x156F)],  # The setpoints of manual mode and of basic mode.
        "setpoint": _float_at(0x1077),
        "start": {"register": 0x1A22, "value": MANUAL},
        "safe": {"register": 0x1A22, "value": 0},
        "confirm": {
            "read": {"register": 0x1A22, "mask": PROGRAM | MANUAL | BASIC},
            "equals": 0,
            "running": [MANUAL, BASIC, MANUAL | BASIC],
        },
        "alarm": {"read": {"register": 0x123D}, "optional": True},  # Its users found this. Binder does not list it.
    },
    # No command that stops an MK 56 is known, so its plan must give `safe` and `confirm`.
    "mk56": {
        "read": _float_at(0x1004),
        "set": _float_at(0x114C),
        "setpoint": _float_at(0x10B2),
    },
}


class Binder(DeclaredSource):
    """Binder MK 53 and MK 56 chambers. A preset of `modbus`, whose other settings it takes too."""

    stress = "temperature"
    POINTS = ModbusPoints
    keys: ClassVar[Mapping[str, str]] = {
        **ModbusPoints.KEYS,
        "address": "socket://host:10001, or a serial port",
        "model": "mk53 (the default) or mk56",
    }
    ROLE_KEYS: ClassVar[Mapping[str, str]] = {**DeclaredSource.ROLE_KEYS, "model": keys["model"]}
    tested_against = "pymodbus's server; our emulator, which mbpoll also drives"

    def _preset(self, settings: Settings, context: Context) -> Mapping[str, object]:
        return {**EVERY_MODEL, **MODELS[settings.choice("model", MODELS, "mk53")]}
