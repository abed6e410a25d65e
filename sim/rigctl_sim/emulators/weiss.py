"""A Weiss chamber's SIMSERV commands."""

from collections.abc import Mapping

from rigctl.base.settings import Settings
from rigctl_sim.plant import Chamber


class SimservEmulator:
    def __init__(self, settings: Settings, plants: Mapping[str, Chamber]) -> None:
        numbers = {"temperature": 1, "humidity": settings.integer("humidity_variable", 2)}
        self._variables = {str(numbers[kind]): plant for kind, plant in plants.items()}

    def answer(self, request: str) -> str | None:
        try:
            return "\xb6".join(self._serve(*request.split("\xb6")))
        except (TypeError, ValueError, LookupError):
            return "-6"

    def _serve(self, command: str, chamber: str, *arguments: str) -> list[str]:
        plants = self._variables.values()
        running = any(plant.active for plant in plants)
        match command:
            case "99997":
                return ["1", {"1": "rigctl emulator", "2": "2020", "3": "58566000010"}[arguments[0]]]
            case "11004" | "11002":
                plant = self._variables[arguments[0]]
                return ["1", f"{plant.measure() if command == '11004' else plant.setpoint:.2f}"]
            case "11001" if float(arguments[1]) <= self._variables[arguments[0]].hottest:
                self._variables[arguments[0]].setpoint = float(arguments[1])
            case "14001":
                for plant in plants:
                    plant.active = arguments[1] == "1"
            case "14003":
                return ["1", str(int(running))]
            case "10012":
                return ["1", str(1 + 2 * running + 8 * any(plant.alarmed for plant in plants))]
            case _ if command != "19015":
                return ["-6" if command == "11001" else "-5"]
        return ["1"]
