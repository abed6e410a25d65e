"""A Druck PACE's SCPI command set, starting from the factory's settings."""

import math
import re

from rigctl_sim.plant import Regulator

_KILOPASCALS = {
    "PA": 0.001,
    "HPA": 0.1,
    "KPA": 1.0,
    "MPA": 1000.0,
    "MBAR": 0.1,
    "BAR": 100.0,
    "PSI": 6.894757,
    "TORR": 0.1333224,
    "ATM": 101.325,
}
_LONG_FORMS = {
    "SOURCE": "SOUR",
    "SENSE": "SENS",
    "PRESSURE": "PRES",
    "LEVEL": "LEV",
    "IMMEDIATE": "IMM",
    "AMPLITUDE": "AMPL",
    "OUTPUT": "OUTP",
    "STATE": "STAT",
    "OVERSHOOT": "OVER",
    "RANGE": "RANG",
    "SYSTEM": "SYST",
    "ERROR": "ERR",
}
_OPTIONAL_NODES = ("PRES", "LEV", "IMM", "AMPL", "STAT")
_HEADERS = {
    "*IDN": "*IDN",
    "UNIT": ":UNIT:PRES",
    "SENS": ":SENS:PRES",
    "SOUR": ":SOUR:PRES:LEV:IMM:AMPL",
    "SOUR:VENT": ":SOUR:PRES:LEV:IMM:AMPL:VENT",
    "SOUR:SLEW": ":SOUR:PRES:SLEW",
    "SOUR:SLEW:MODE": ":SOUR:PRES:SLEW:MODE",
    "SOUR:SLEW:OVER": ":SOUR:PRES:SLEW:OVER:STAT",
    "SOUR:RANG": ":SOUR:PRES:RANG",
    "OUTP": ":OUTP:STAT",
    "SYST:ERR": ":SYST:ERR",
}


class _Refusal(Exception):
    """An entry for the error queue."""


class PaceEmulator:
    def __init__(self, regulator: Regulator) -> None:
        self._regulator = regulator
        self._full_scale = math.ceil(regulator.stress.target.maximum / 700) * 700
        self._errors: list[str] = []
        self._rate = 10.0
        self.unit, self.rate_mode, self.overshoot = "MBAR", "MAX", True
        self.serial_number = "10000001"

    def answer(self, request: str) -> str | None:
        replies = []
        for command in filter(None, map(str.strip, request.split(";"))):
            header, _, argument = command.upper().partition(" ")
            nodes = [re.sub("1$", "", node) for node in header.strip(":?").split(":")]
            key = ":".join(node for node in (_LONG_FORMS.get(n, n) for n in nodes) if node not in _OPTIONAL_NODES)
            try:
                if key not in _HEADERS:
                    raise _Refusal('-113,"Undefined header"')
                if header.endswith("?"):
                    replies.append(f"{_HEADERS[key]} {self._get(key)}")
                else:
                    self._set(key, argument.strip())
            except _Refusal as refusal:
                self._errors[4:] = ['-350,"Queue overflow"' if len(self._errors) == 5 else str(refusal)]
        return ";".join(replies) or None

    def _get(self, key: str) -> str | int:
        regulator = self._regulator
        if key == "SYST:ERR":
            return self._errors.pop(0) if self._errors else "0, No error"
        pressures = {"SENS": regulator.measure(), "SOUR": regulator.setpoint, "SOUR:SLEW": self._rate}
        if key in pressures:
            return f"{pressures[key] / _KILOPASCALS[self.unit]:.7f}"
        others: dict[str, str | int] = {
            "*IDN": f"GE Druck,PACE5000,{self.serial_number},rigctl emulator",
            "UNIT": self.unit,
            "SOUR:VENT": 0 if not regulator.venting else 1 if regulator.value else 2,
            "SOUR:SLEW:MODE": self.rate_mode,
            "SOUR:SLEW:OVER": int(self.overshoot),
            "SOUR:RANG": f'"{self._full_scale / 100:.2f}barg"',
            "OUTP": int(regulator.active),
        }
        return others[key]

    def _set(self, key: str, argument: str) -> None:
        regulator = self._regulator
        if not argument:
            raise _Refusal('-109,"Missing parameter"')
        if key == "UNIT":
            self.unit = _one_of(argument, *_KILOPASCALS)
        elif key == "SOUR":
            regulator.setpoint = self._pressure(argument, self._full_scale)
        elif key == "SOUR:SLEW":
            self._rate = self._pressure(argument, 1e9)
        elif key == "SOUR:SLEW:MODE":
            self.rate_mode = _one_of(argument[:3], "LIN", "MAX")
        elif key == "SOUR:SLEW:OVER":
            self.overshoot = _switch(argument)
        elif key == "SOUR:VENT":
            regulator.venting = _switch(argument)
        elif key == "OUTP":
            regulator.active = _switch(argument)
            regulator.venting &= not regulator.active
        else:
            raise _Refusal('-113,"Undefined header"')
        regulator.rate_per_s = max(self._rate, 1e-6) if self.rate_mode == "LIN" else regulator.fastest_per_s

    def _pressure(self, argument: str, highest: float) -> float:
        try:
            kilopascals = float(argument) * _KILOPASCALS[self.unit]
        except ValueError:
            raise _Refusal('-102,"Syntax error"') from None
        if not 0 <= kilopascals <= highest:
            raise _Refusal('-222,"Data out of range; Parameter 1"')
        return kilopascals


def _one_of(argument: str, *choices: str) -> str:
    if argument not in choices:
        raise _Refusal('-224,"Illegal parameter value"')
    return argument


def _switch(argument: str) -> bool:
    return _one_of(argument, "0", "1", "OFF", "ON") in ("1", "ON")
