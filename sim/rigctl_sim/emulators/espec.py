"""The commands of an Espec chamber."""

import re

from rigctl.base.settings import Settings
from rigctl.base.stress_kinds import HUMIDITY
from rigctl_sim.plant import Chamber

_UNKNOWN_COMMAND = "NA:CMD ERR"
_BAD_PARAMETER = "NA:PARA ERR"
_OUT_OF_RANGE = "NA:DATA OUT OF RANGE"


class _Refusal(Exception):
    """A command was refused. The message is the reply."""


class EspecEmulator:
    """A chamber with a P-310 controller. It accepts a setting with "OK:" and the request, or refuses with "NA:"."""

    QUIRKS = ("runs_program", "humidity_is_on", "protected", "alarms")

    def __init__(self, settings: Settings, chamber: Chamber, humidity: Chamber | None) -> None:
        """`humidity` is None if the plan does not control the humidity. Nothing then follows from its setting."""
        self._chamber = chamber
        self._humidity = humidity
        self._prefix = ""
        if "station" in settings:
            self._prefix = f"{settings.integer('station')},"
        self.humidity_is_on = False
        self._last_users_humidity = 85.0
        self.protected = False
        """Whether remote changes are locked at the panel."""
        self.alarms: list[int] = []
        self._low_limit = 0.0
        self._mode_when_stopped = "STANDBY"
        self.runs_program = False
        """Whether a person has started a stored program. A new mode ends it."""

    def answer(self, request: str) -> str | None:
        """The reply to one request. Spaces in the request make no difference."""
        if not request.startswith(self._prefix):
            return None
        command = request.removeprefix(self._prefix).replace(" ", "").upper()
        alarms = self.alarms
        if self._chamber.alarmed:
            alarms = [*alarms, 7]
        chamber = self._chamber
        match command:
            case "TYPE?":  # Sensors, controller and highest temperature
                return f"T,T,P-310,{chamber.hottest:.1f}"
            case "ROM?":  # Firmware version
                return "RIGCTL EMULATOR"
            case "MON?":  # Temperature, humidity, mode and number of alarms
                return f"{chamber.measure():.1f},50,{self._mode()},{len(alarms)}"
            case "TEMP?":  # Temperature, setpoint, high limit and low limit
                # Faults of the sensor show only in MON?, so that this query does not use up a spike.
                return f"{chamber.value:.1f},{chamber.setpoint:.1f},{chamber.high_limit:.1f},{self._low_limit:.1f}"
            case "HUMI?":  # Humidity, setpoint, high limit and low limit
                return f"{self._measure_humidity():.0f},{self._humidity_setpoint()},100,0"
            case "MODE?":
                return self._mode()
            case "ALARM?":  # The number of alarms, and then the code of each
                return ",".join(str(number) for number in [len(alarms), *alarms])
        try:
            self._set(command)
        except _Refusal as refusal:
            return str(refusal)
        return f"OK:{request}"

    def _set(self, command: str) -> None:
        if self.protected:
            raise _Refusal("NA:PROTECT ON")
        if self._chamber.ignores_commands:
            return
        name, _, arguments = command.partition(",")
        if name == "TEMP":
            self._set_temperatures(arguments)
        elif name == "MODE":
            self._set_mode(arguments)
        elif name.startswith("HUMI"):
            self._set_humidity(command)
        else:
            raise _Refusal(_UNKNOWN_COMMAND)

    def _set_temperatures(self, arguments: str) -> None:
        """Set any of the setpoint, the high limit and the low limit, as in "TEMP, S85.0 H95.0 L0.0"."""
        if not re.fullmatch(r"([SHL]-?\d+(\.\d+)?)+", arguments):
            raise _Refusal(_BAD_PARAMETER)
        given = {letter: float(number) for letter, number in re.findall(r"([SHL])([^SHL]+)", arguments)}
        chamber = self._chamber
        setpoint = given.get("S", chamber.setpoint)
        high_limit = given.get("H", chamber.high_limit)
        low_limit = given.get("L", self._low_limit)
        if not low_limit <= setpoint <= high_limit <= chamber.hottest:
            raise _Refusal(_OUT_OF_RANGE)
        chamber.setpoint = setpoint
        chamber.high_limit = high_limit
        self._low_limit = low_limit

    def _set_mode(self, mode: str) -> None:
        """Start or stop the chamber, as in "MODE, CONSTANT"."""
        if mode not in ("OFF", "STANDBY", "CONSTANT"):
            raise _Refusal(_BAD_PARAMETER)
        self._chamber.active = mode == "CONSTANT"
        self.runs_program = False
        if mode != "CONSTANT":
            self._mode_when_stopped = mode
        else:
            self._mode_when_stopped = "STANDBY"  # This is the mode after a power cut.
        self._switch_humidity()

    def _set_humidity(self, command: str) -> None:
        """Set the humidity, as in "HUMI, S85", or turn its control off with "HUMI, SOFF"."""
        humidity = self._humidity
        if humidity and humidity.ignores_commands:
            return
        if command == "HUMI,SOFF":
            self.humidity_is_on = False
        elif re.fullmatch(r"HUMI,S\d{1,3}", command):
            self.humidity_is_on = True
            self._last_users_humidity = float(command.removeprefix("HUMI,S"))
            if humidity:
                humidity.setpoint = self._last_users_humidity
        else:
            raise _Refusal(_BAD_PARAMETER)
        self._switch_humidity()

    def _switch_humidity(self) -> None:
        """The humidity is controlled only while the chamber runs."""
        if self._humidity:
            self._humidity.active = self.humidity_is_on and self._chamber.active

    def _mode(self) -> str:
        if self._chamber.active and self.runs_program:
            return "RUN"
        if self._chamber.active:
            return "CONSTANT"
        return self._mode_when_stopped

    def _measure_humidity(self) -> float:
        if self._humidity:
            return self._humidity.measure()
        return HUMIDITY.ambient

    def _humidity_setpoint(self) -> str:
        if not self.humidity_is_on:
            return "OFF"
        if self._humidity:
            return f"{self._humidity.setpoint:.0f}"
        return f"{self._last_users_humidity:.0f}"
