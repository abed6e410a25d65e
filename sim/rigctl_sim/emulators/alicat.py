"""A dual-valve Alicat's commands. A hold closes both valves, and so traps the pressure."""

import re

from rigctl.base.quantities import ATMOSPHERE_KPA, PRESSURE
from rigctl.base.settings import Settings
from rigctl_drivers.values import NUMBER
from rigctl_sim.plant import Regulator


class AlicatEmulator:
    def __init__(self, settings: Settings, regulator: Regulator) -> None:
        self._regulator, self._letter = regulator, settings.text("station", "A").upper()
        self._unit = settings.unit("unit", PRESSURE)
        self._ambient = settings.amount("ambient", PRESSURE, f"{ATMOSPHERE_KPA} kPa") * settings.flag("absolute", False)
        self.held = False

    def answer(self, request: str) -> str | None:
        if request[:1].upper() != self._letter:
            return None
        regulator, command = self._regulator, request[1:].upper().removeprefix("$$").strip()
        variable = 34 if self._ambient else 38
        queries = {"VE": "  10v20.0-R24 rigctl emulator", "LV": str(variable), "R122": f"  122 = {variable}"}
        if command in queries or command.startswith("DCU"):
            return f"{self._letter} {queries.get(command) or f'0 {self._unit.symbol}'}"
        if match := re.fullmatch(f"S *({NUMBER})", command):
            regulator.setpoint = max(self._unit.to_inside(float(match[1])) - self._ambient, 0)
        elif command in ("H", "HP", "HC", "C"):
            self.held = command != "C"
        elif command:
            return "?"
        if command:
            regulator.active = regulator.setpoint > 0.006 * self._unit.factor and not self.held
            regulator.venting = not (regulator.active or self.held)
        elif not (regulator.active or regulator.venting or self.held):  # it has lost its power, and its setpoint
            regulator.setpoint = 0
        shown = (self._unit.from_inside(kpa + self._ambient) for kpa in (regulator.measure(), regulator.setpoint))
        return "{} {:+.3f} {:.3f}".format(self._letter, *shown) + " HLD" * self.held
