"""The SCPI commands of a Druck PACE pressure controller, which starts with the factory's settings."""

import math

from rigctl.base.quantities import ATMOSPHERE_KPA
from rigctl_sim.plant import Regulator

_KILOPASCALS_IN = {
    "PA": 0.001,
    "HPA": 0.1,
    "KPA": 1.0,
    "MPA": 1000.0,
    "MBAR": 0.1,
    "BAR": 100.0,
    "PSI": 6.894757,
    "TORR": 0.1333224,
    "ATM": 101.325,
    "KG/CM2": 98.0665,
    "LB/FT2": 0.04788026,
}
_SHORT_FORMS = {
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
    "ISOLATION": "ISOL",
    "CORRECTION": "CORR",
    "OFFSET": "OFFS",
}
_OPTIONAL_NODES = ("PRES", "LEV", "IMM", "AMPL", "STAT")
_FULL_HEADERS = {
    "*IDN": "*IDN",
    "UNIT": ":UNIT:PRES",
    "SENS": ":SENS:PRES",
    "SOUR": ":SOUR:PRES:LEV:IMM:AMPL",
    "SOUR:VENT": ":SOUR:PRES:LEV:IMM:AMPL:VENT",
    "SOUR:SLEW": ":SOUR:PRES:SLEW",
    "SOUR:SLEW:MODE": ":SOUR:PRES:SLEW:MODE",
    "SOUR:SLEW:OVER": ":SOUR:PRES:SLEW:OVER:STAT",
    "SOUR:RANG": ":SOUR:PRES:RANG",
    "SENS:RANG": ":SENS:PRES:RANG",
    "SENS:CORR:OFFS": ":SENS:PRES:CORR:OFFS:STAT",
    "OUTP": ":OUTP:STAT",
    "OUTP:ISOL": ":OUTP:ISOL:STAT",
    "SYST:ERR": ":SYST:ERR",
}
"""Each known header in its shortest form, and as a reply spells it."""

_UNDEFINED_HEADER = '-113,"Undefined header"'
_MISSING_PARAMETER = '-109,"Missing parameter"'
_SYNTAX_ERROR = '-102,"Syntax error"'
_OUT_OF_RANGE = '-222,"Data out of range; Parameter 1"'
_ILLEGAL_VALUE = '-224,"Illegal parameter value"'
_QUEUE_OVERFLOW = '-350,"Queue overflow"'
_ERROR_QUEUE_LENGTH = 5

_NOT_VENTING = 0
_VENT_IN_PROGRESS = 1
_VENT_COMPLETE = 2

_RANGE_STEP_KPA = 700
"""The emulated range is the smallest multiple of this pressure that covers the plan's `max`."""
_SLOWEST_RATE_KPA_S = 1e-6
_FASTEST_RATE_KPA_S = 1e9


class _Refusal(Exception):
    """A command was refused. The message is the entry for the error queue."""


class PaceEmulator:
    """A PACE5000. A reply to a query repeats the query's full header. A setting gets no reply."""

    QUIRKS = ("unit", "reading_range", "tare_kpa", "isolated", "errors", "unknown_headers")

    def __init__(self, regulator: Regulator) -> None:
        self._regulator = regulator
        self._zero_kpa = 0.0
        """What it shows where the simulated pressure is 0. A plan that is absolute gets an absolute range."""
        self._lowest_kpa = -_KILOPASCALS_IN["BAR"]
        if regulator.stress.written_in.is_absolute_pressure:
            self._zero_kpa = ATMOSPHERE_KPA
            self._lowest_kpa = 0.0
        highest_kpa = regulator.stress.target.maximum + self._zero_kpa
        self._full_scale_kpa = math.ceil(highest_kpa / _RANGE_STEP_KPA) * _RANGE_STEP_KPA
        self.errors: list[str] = []
        self._rate_kpa_s = 10.0
        self.unit = "MBAR"
        """The unit of measure that the UNIT command has set."""
        self.reading_range = self._control_range
        """It may be "BAROMETER"."""
        self.tare_kpa = 0.0
        self.isolated = False
        """Whether the isolation valve is closed. The instrument then sees nothing of the pressure on the units."""
        self.unknown_headers: list[str] = []
        """Those that this model does not have, such as "OUTP:ISOL"."""
        self.rate_mode = "MAX"
        self.overshoot = True
        self.serial_number = "10000001"

    @property
    def _control_range(self) -> str:
        full_scale = f"{self._full_scale_kpa / _KILOPASCALS_IN['BAR']:.2f}"
        if self._zero_kpa:
            return f"{full_scale}bara"
        return f"{full_scale}barg"

    def answer(self, request: str) -> str | None:
        """The reply to one line, which may have several commands with semicolons between them."""
        replies = []
        for part in request.split(";"):
            command = part.strip()
            if not command:
                continue
            header, _, argument = command.partition(" ")
            try:
                if header.endswith("?"):
                    replies.append(self._query(_shortest_form(header.upper())))
                else:
                    self._set(_shortest_form(header.upper()), argument.strip())
            except _Refusal as refusal:
                self._queue_error(str(refusal))
        if not replies:
            return None
        return ";".join(replies)

    def _query(self, header: str) -> str:
        if header not in _FULL_HEADERS or header in self.unknown_headers:
            raise _Refusal(_UNDEFINED_HEADER)
        return f"{_FULL_HEADERS[header]} {self._value_of(header)}"

    def _value_of(self, header: str) -> str | int:
        if header == "SYST:ERR":  # The oldest error
            return self._next_error()
        regulator = self._regulator
        match header:
            case "*IDN":  # Identity
                return f"GE Druck,PACE5000,{self.serial_number},rigctl emulator"
            case "UNIT":  # Unit of measure
                return self.unit
            case "SENS":  # Measured pressure
                return self._show_pressure(self._measure())
            case "SENS:RANG":  # The range that it reads on
                return f'"{self.reading_range}"'
            case "SENS:CORR:OFFS":  # Whether the tare is on
                return int(bool(self.tare_kpa))
            case "OUTP:ISOL":  # The isolation valve
                return int(not self.isolated)
            case "SOUR":  # Setpoint
                return self._show_pressure(regulator.setpoint + self._zero_kpa)
            case "SOUR:VENT":  # How far the vent has come
                return self._vent_status()
            case "SOUR:SLEW":  # Rate, per second
                return self._show_pressure(self._rate_kpa_s)
            case "SOUR:SLEW:MODE":  # LIN for the set rate, or MAX for the fastest
                return self.rate_mode
            case "SOUR:SLEW:OVER":  # Whether overshoot is allowed
                return int(self.overshoot)
            case "SOUR:RANG":  # Range
                return f'"{self._control_range}"'
            case "OUTP":  # Whether control is on
                return int(regulator.active)
            case _:
                raise _Refusal(_UNDEFINED_HEADER)

    def _set(self, header: str, argument: str) -> None:
        if header not in _FULL_HEADERS:
            raise _Refusal(_UNDEFINED_HEADER)
        if not argument:
            raise _Refusal(_MISSING_PARAMETER)
        regulator = self._regulator
        if regulator.ignores_commands:
            return
        if header == "SENS:RANG":  # The name of a range is the one argument whose case matters.
            self.reading_range = _one_of(argument.strip('"'), self._control_range, "BAROMETER")
            return
        argument = argument.upper()
        match header:
            case "SENS:CORR:OFFS":
                if not _is_on(argument):
                    self.tare_kpa = 0.0
            case "UNIT":
                self.unit = _one_of(argument, *_KILOPASCALS_IN)
            case "SOUR":
                shown_kpa = self._parse_pressure(argument, self._lowest_kpa, self._full_scale_kpa)
                regulator.setpoint = shown_kpa - self._zero_kpa
            case "SOUR:VENT":
                regulator.venting = _is_on(argument)
            case "SOUR:SLEW":
                self._rate_kpa_s = self._parse_pressure(argument, 0, _FASTEST_RATE_KPA_S)
            case "SOUR:SLEW:MODE":
                self.rate_mode = _one_of(argument[:3], "LIN", "MAX")
            case "SOUR:SLEW:OVER":
                self.overshoot = _is_on(argument)
            case "OUTP":
                regulator.active = _is_on(argument)
                if regulator.active:
                    regulator.venting = False
            case _:  # The other headers can only be queried.
                raise _Refusal(_UNDEFINED_HEADER)
        self._apply_rate()

    def _measure(self) -> float:
        if self.reading_range == "BAROMETER":
            return ATMOSPHERE_KPA
        if self.isolated:  # Only its own small volume follows the setpoint.
            return self._regulator.setpoint + self._zero_kpa
        return self._regulator.measure() + self._zero_kpa - self.tare_kpa

    def _apply_rate(self) -> None:
        if self.rate_mode == "LIN":
            self._regulator.rate_per_s = max(self._rate_kpa_s, _SLOWEST_RATE_KPA_S)
        else:
            self._regulator.rate_per_s = self._regulator.fastest_per_s

    def _vent_status(self) -> int:
        if not self._regulator.venting:
            return _NOT_VENTING
        if self._regulator.value != self._regulator.stress.rest:
            return _VENT_IN_PROGRESS
        return _VENT_COMPLETE

    def _show_pressure(self, kilopascals: float) -> str:
        return f"{kilopascals / _KILOPASCALS_IN[self.unit]:.7f}"

    def _parse_pressure(self, argument: str, lowest_kpa: float, highest_kpa: float) -> float:
        try:
            kilopascals = float(argument) * _KILOPASCALS_IN[self.unit]
        except ValueError:
            raise _Refusal(_SYNTAX_ERROR) from None
        if not lowest_kpa <= kilopascals <= highest_kpa:
            raise _Refusal(_OUT_OF_RANGE)
        return kilopascals

    def _queue_error(self, error: str) -> None:
        if len(self.errors) < _ERROR_QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = _QUEUE_OVERFLOW

    def _next_error(self) -> str:
        if not self.errors:
            return "0, No error"
        return self.errors.pop(0)


def _shortest_form(header: str) -> str:
    """One spelling for all the ways to write a header. For example, ":SOURCE1:PRES:SLEW?" becomes "SOUR:SLEW"."""
    nodes = []
    for written in header.strip(":?").split(":"):
        name = written.removesuffix("1")  # The number of the control module
        node = _SHORT_FORMS.get(name, name)
        if node not in _OPTIONAL_NODES:
            nodes.append(node)
    return ":".join(nodes)


def _one_of(argument: str, *choices: str) -> str:
    if argument not in choices:
        raise _Refusal(_ILLEGAL_VALUE)
    return argument


def _is_on(argument: str) -> bool:
    return _one_of(argument, "0", "1", "OFF", "ON") in ("1", "ON")
