"""A Julabo circulator's commands. A write gets no reply, and a refusal shows in the next status."""

from rigctl_drivers.values import as_value
from rigctl_sim.plant import Chamber


class JulaboEmulator:
    def __init__(self, bath: Chamber) -> None:
        self._bath, self._refusal = bath, ""

    def answer(self, request: str) -> str | None:
        bath, (name, _, argument) = self._bath, request.upper().partition(" ")
        if name == "STATUS":
            status, self._refusal = self._refusal or "-01 LOW LEVEL ALARM" * bath.alarmed, ""
            return status or ("03 REMOTE START" if bath.active else "02 REMOTE STOP")
        queries = {
            "VERSION": "JULABO RIGCTL EMULATOR VERSION 1.0",
            "IN_PV_00": f"{bath.measure():.2f}",
            "IN_SP_00": f"{bath.setpoint:.2f}",
            "IN_MODE_05": str(int(bath.active)),
        }
        if name == "OUT_MODE_05" and argument in ("0", "1"):
            bath.active = argument == "1"
        elif name == "OUT_SP_00" and (value := as_value(argument)) is not None:
            bath.setpoint, self._refusal = (
                (value, "") if value <= bath.hottest else (bath.setpoint, "-11 VALUE TOO LARGE")
            )
        elif name not in queries:
            self._refusal = "-08 INVALID COMMAND"
        return queries.get(name)
