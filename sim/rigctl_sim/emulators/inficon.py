"""An INFICON LDS3000's ASCII protocol."""

from rigctl_sim.rig import Rig

_LONG_FORMS = {"DEVICE": "DEV", "SERIAL": "SER", "STATUS": "STAT", "START": "STA", "STOP": "STO"}


class Lds3000Emulator:
    def __init__(self, rig: Rig, name: str) -> None:
        self._rig, self._name, self.measuring = rig, name, True

    def answer(self, request: str) -> str | None:
        request = request.rpartition("\x1b")[2].upper()
        if not request.startswith("*"):
            return "E01"
        command = ":".join(_LONG_FORMS.get(word, word) for word in request[1:].rstrip("?").split(":"))
        if command in ("STA", "STO"):
            self.measuring = command == "STA"
            return "OK"
        signals = self._rig.signals(self._name, spoilt=False) if self.measuring else []
        rate = f"{signals[0].value:.3E}" if signals else "1.000E-12"  # a number that looks sound, and means nothing
        replies = {"IDN:DEV": "MSB", "IDN:SER": "90001234567", "STAT": "MEAS" if signals else "STBY", "READ": rate}
        return replies.get(command.removesuffix(":MBAR*L/S"), "E03")
