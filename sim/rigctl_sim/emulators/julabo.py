"""The commands of a Julabo circulator."""

from rigctl.base.settings import Settings
from rigctl_drivers.values import as_value
from rigctl_sim.plant import Chamber

_INVALID_COMMAND = "-08 INVALID COMMAND"
_NOT_ALLOWED = "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
_VALUE_TOO_LARGE = "-11 VALUE TOO LARGE"
_OTHER_SETPOINT_C = 60.0


class JulaboEmulator:
    """A circulator. A setting gets no reply, and a refusal shows in the next STATUS."""

    QUIRKS = ("fahrenheit", "alarm", "version", "active_setpoint", "high_limit", "low_limit", "is_basic")

    def __init__(self, settings: Settings, bath: Chamber) -> None:
        self._bath = bath
        self._prefix = ""
        if "station" in settings:
            self._prefix = f"A{settings.integer('station', lowest=0):03d}_"
        self._refusal: str | None = None
        self.fahrenheit = False
        self.alarm = ""
        """A status from the manual's list of errors, such as "-05 WORKING SENSOR ALARM"."""
        self.version = "JULABO RIGCTL EMULATOR VERSION 1.0"
        self.active_setpoint = 0
        """Counted from 0. With another than the first, the bath goes to 60 °C."""
        self._applied_error = 0.0
        self.high_limit = 205.0
        self.low_limit = -99.0
        self.is_basic = False
        """A basic model has only one setpoint, and no warning limits."""

    def answer(self, request: str) -> str | None:
        """The reply to one request, or None if the request gets no reply."""
        if not request.startswith(self._prefix):
            return None
        name, _, argument = request.removeprefix(self._prefix).upper().partition(" ")
        reply = None
        if name.startswith("OUT_"):
            self._set(name.removeprefix("OUT_"), argument)
        else:
            reply = self._query(name)
        if reply is None:
            return None
        return self._prefix + reply

    def _query(self, name: str) -> str | None:
        bath = self._bath
        match name:
            case "STATUS":
                return self._status()
            case "VERSION":
                return self.version
            case "IN_PV_00":  # The bath's temperature
                return self._show(bath.measure())
            case "IN_SP_00":  # The first setpoint
                return self._show(bath.setpoint)
            case "IN_MODE_05":  # Whether the circulator runs
                return str(int(bath.active))
            case "IN_MODE_01" if not self.is_basic:
                return str(self.active_setpoint)
            case "IN_MODE_04" if not self.is_basic:  # Whether an external sensor controls
                return "0"
            case "IN_SP_03" if not self.is_basic:
                return self._show(self.high_limit)
            case "IN_SP_04" if not self.is_basic:
                return self._show(self.low_limit)
        self._refusal = _INVALID_COMMAND
        return None

    def _set(self, name: str, argument: str) -> None:
        bath = self._bath
        number = as_value(argument)
        if bath.ignores_commands:  # It is in manual control.
            self._refusal = _NOT_ALLOWED
        elif number is None or (self.is_basic and name not in ("SP_00", "MODE_05")):
            self._refusal = _INVALID_COMMAND
        elif name == "SP_00":
            self._set_setpoint(self._as_celsius(number))
        elif name == "SP_03":
            self.high_limit = self._as_celsius(number)
        elif name == "SP_04":
            self.low_limit = self._as_celsius(number)
        elif name == "MODE_01":
            self.active_setpoint = int(number)
        elif name == "MODE_05":
            bath.active = number == 1
        else:
            self._refusal = _INVALID_COMMAND
        bath.overshoot += self._other_setpoint_error() - self._applied_error
        self._applied_error = self._other_setpoint_error()

    def _other_setpoint_error(self) -> float:
        """How far from its first setpoint the bath goes, because it uses another."""
        if self.active_setpoint:
            return _OTHER_SETPOINT_C - self._bath.setpoint
        return 0.0

    def _as_celsius(self, shown: float) -> float:
        if self.fahrenheit:
            return (shown - 32) / 1.8
        return shown

    def _show(self, celsius: float) -> str:
        if self.fahrenheit:
            return f"{celsius * 1.8 + 32:.2f}"
        return f"{celsius:.2f}"

    def _status(self) -> str:
        """A refusal is reported once, in place of the usual status."""
        if self._refusal:
            refusal = self._refusal
            self._refusal = None
            return refusal
        if self.alarm:
            return self.alarm
        if self._bath.alarmed:
            return "-01 LOW LEVEL ALARM"
        if self._bath.value > self.high_limit:
            return "-03 EXCESS TEMPERATURE WARNING"
        if self._bath.value < self.low_limit:
            return "-04 LOW TEMPERATURE WARNING"
        if self._bath.ignores_commands and self._bath.active:
            return "01 MANUAL START"
        if self._bath.ignores_commands:
            return "00 MANUAL STOP"
        if self._bath.active:
            return "03 REMOTE START"
        return "02 REMOTE STOP"

    def _set_setpoint(self, setpoint: float) -> None:
        if setpoint > self._bath.hottest:
            self._refusal = _VALUE_TOO_LARGE
        else:
            self._bath.setpoint = setpoint
            self._refusal = None
