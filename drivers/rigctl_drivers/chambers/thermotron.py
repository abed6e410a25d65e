"""Thermotron 3800, 8200 and 8800 controllers, as a preset of the `scpi` driver."""

from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Target
from rigctl_drivers.declared.scpi import ScpiPoints
from rigctl_drivers.declared.source import DeclaredSource

# The bits in the reply to MODE? with which the chamber runs, or soon will.
PROGRAM = 1
PROGRAM_ON_HOLD = 8
MANUAL = 16
DELAYED_START = 32

DEVIATION_ALARMS = 1 | 2
"""These bits of ALRM1? come with every change of the setpoint. rigctl watches the tolerance itself."""
EVERY_BIT = 0xFFFF

PRESET = {
    "terminator": "cr",
    "identify": "IDEN?",
    "ignore_replies": True,  # Some controllers answer a command with 0 or with its value, and some say nothing.
    "pause_after_write": "1 s",
    "unit": "degC",
    "read": "PVAR1?",
    "set": ["SETP1,{value:.1f}", "RUNM"],  # On a 3800, a new setpoint takes effect only with RUNM.
    "setpoint": "SETP1?",
    "start": "RUNM",
    "safe": "STOP",
    "confirm": {
        "read": {"ask": "MODE?", "mask": PROGRAM | PROGRAM_ON_HOLD | MANUAL | DELAYED_START},
        "equals": 0,
        "running": MANUAL,
    },
    "alarm": {"read": {"ask": "ALRM1?", "mask": EVERY_BIT & ~DEVIATION_ALARMS}, "optional": True},
}


class Thermotron(DeclaredSource):
    """Thermotron 3800, 8200 and 8800 controllers. A preset of `scpi`, whose other settings it takes too."""

    stress = "temperature"
    POINTS = ScpiPoints
    keys: ClassVar[Mapping[str, str]] = {
        **ScpiPoints.KEYS,
        "address": "socket://host:8888, a serial port, or a VISA resource",
        "unit": 'the one that its panel is set to (default "degC")',
    }
    tested_against = "our emulator, which PyMeasure's Thermotron3800 also drives"

    def _preset(self, settings: Settings, context: Context) -> Mapping[str, object]:
        return PRESET

    async def check(self, target: Target) -> None:
        await super().check(target)
        self.points.notebook.write("humidity", "unconfirmed", "its humidity is not read; turn that off at its panel")
