"""A Keysight 34970A's commands for one sweep of its channels."""

import re

from rigctl.base.settings import Settings
from rigctl_drivers.values import Scaling, channels
from rigctl_sim.rig import Rig

OVERLOAD = 9.9e37


class KeysightEmulator:
    def __init__(self, settings: Settings, rig: Rig, name: str) -> None:
        self._rig, self._name, self._scaling = rig, name, Scaling(settings)
        self._channels = channels(settings, rig.plan.sensors[name], first=101)
        self._scan: list[int] = []
        self._errors: list[str] = []
        self._tagged = False

    def answer(self, request: str) -> str | None:
        header, _, argument = request.upper().partition(" ")
        if header in ("READ?", "FETC?"):
            return self._sweep()
        if header == "SYST:ERR?":
            return self._errors.pop(0) if self._errors else '+0,"No error"'
        if header.startswith("CONF:") or header in ("ROUT:SCAN", "*RST"):
            spans = re.findall(r"(\d+)(?::(\d+))?", argument.partition("(@")[2])
            self._scan = sorted(n for first, last in spans for n in range(int(first), int(last or first) + 1))
            self._tagged &= header == "ROUT:SCAN"
            self._errors += ['+112,"Channel list: channel number out of range"'] * any(n % 100 == 0 for n in self._scan)
        elif header == "FORM:READ:CHAN":
            self._tagged = argument in ("ON", "1")
        elif header == "*CLS":
            self._errors.clear()
        elif not (header in ("ABOR", "INIT", "*IDN?", "*OPC?") or header.endswith(":NPLC")):
            self._errors[9:] = ['-113,"Undefined header"']
        return {"*IDN?": "HEWLETT-PACKARD,34970A,0,rigctl emulator", "*OPC?": "1"}.get(header)

    def _sweep(self) -> str:
        """A silent sensor is an open input."""
        signals = self._rig.signals(self._name, spoilt=False)
        values = {self._channels[unit]: self._scaling.raw(value) for unit, value, _ in signals if value is not None}
        return ",".join(f"{values.get(n, OVERLOAD):+.8E}" + f",{n}" * self._tagged for n in self._scan)
