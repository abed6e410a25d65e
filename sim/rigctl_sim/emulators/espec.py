"""An Espec chamber's command set."""

import re

from rigctl_sim.plant import Chamber


class EspecEmulator:
    def __init__(self, chamber: Chamber, humidity: Chamber | None) -> None:
        self._chamber, self._humidity, self._humid = chamber, humidity, False
        self._low_limit = 0.0
        self._idle_mode = "STANDBY"

    def answer(self, request: str) -> str | None:
        chamber, command = self._chamber, request.replace(" ", "").upper()
        mode = "CONSTANT" if chamber.active else self._idle_mode
        measured = f"{chamber.measure():.1f}"
        queries = {
            "TYPE?": f"T,T,P-310,{chamber.hottest:.1f}",
            "ROM?": "RIGCTL EMULATOR",
            "MON?": f"{measured},50,{mode},{int(chamber.alarmed)}",
            "TEMP?": f"{measured},{chamber.setpoint:.1f},{chamber.high_limit:.1f},{self._low_limit:.1f}",
            "MODE?": mode,
            "ALARM?": "1,7" if chamber.alarmed else "0",
        }
        if self._humidity and command.startswith("HUMI"):
            return self._serve_humidity(self._humidity, request, command)
        if command in queries:
            return queries[command]
        name, _, arguments = command.partition(",")
        if name not in ("TEMP", "MODE"):
            return "NA:CMD ERR"
        refusal = self._temperature(arguments) if name == "TEMP" else self._mode(arguments)
        return f"NA:{refusal}" if refusal else f"OK:{request}"

    def _serve_humidity(self, humidity: Chamber, request: str, command: str) -> str:
        if command == "HUMI?":
            return f"{humidity.measure():.0f},{f'{humidity.setpoint:.0f}' if self._humid else 'OFF'},100,0"
        if not (match := re.fullmatch(r"HUMI,S(?:OFF|(\d{1,3}))", command)):
            return "NA:PARA ERR"
        self._humid, humidity.setpoint = bool(match[1]), float(match[1] or humidity.setpoint)
        humidity.active = self._humid and self._chamber.active
        return f"OK:{request}"

    def _temperature(self, arguments: str) -> str | None:
        if not re.fullmatch(r"([SHL]-?\d+(\.\d+)?)+", arguments):
            return "PARA ERR"
        chamber = self._chamber
        values = {"S": chamber.setpoint, "H": chamber.high_limit, "L": self._low_limit}
        values |= {key: float(value) for key, value in re.findall(r"([SHL])([^SHL]+)", arguments)}
        if not values["L"] <= values["S"] <= values["H"] <= chamber.hottest:
            return "DATA OUT OF RANGE"
        chamber.setpoint, chamber.high_limit, self._low_limit = values["S"], values["H"], values["L"]
        return None

    def _mode(self, mode: str) -> str | None:
        if mode not in ("OFF", "STANDBY", "CONSTANT"):
            return "PARA ERR"
        self._chamber.active = mode == "CONSTANT"
        if self._humidity:
            self._humidity.active = self._humid and self._chamber.active
        self._idle_mode = "OFF" if mode == "OFF" else "STANDBY"
        return None
