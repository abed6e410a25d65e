"""How a chamber and a regulator respond to their controls."""

import math
import random
from abc import ABC, abstractmethod

from rigctl.plan.model import Stress

AMBIENT_C, AMBIENT_RH = 23.0, 40.0
VENT_S = 3.0


class Plant(ABC):
    def __init__(self, stress: Stress, value: float, rng: random.Random) -> None:
        self.stress, self._rng = stress, rng
        self.value = self.setpoint = value
        self.active = False
        self.overshoot = 0.0
        self.noise = stress.target.tolerance / 100

    def measure(self) -> float:
        """Two uniform draws are bell-shaped enough, and several times quicker than a normal one."""
        return self.value + (self._rng.random() - self._rng.random()) * 2.45 * self.noise

    @property
    @abstractmethod
    def heading(self) -> float:
        """The value that it will settle at."""

    @property
    @abstractmethod
    def step_s(self) -> float:
        """How long a step may be while it is moving."""

    @abstractmethod
    def advance(self, seconds: float) -> None: ...

    def lose_power(self) -> None:
        self.active = False


class Chamber(Plant):
    """Its temperature or its humidity, as a first-order lag."""

    def __init__(self, stress: Stress, lag_s: float, rng: random.Random) -> None:
        self._ambient = AMBIENT_C if stress.kind == "temperature" else AMBIENT_RH
        super().__init__(stress, self._ambient, rng)
        self._lag_s = lag_s
        self.hottest = max(180.0, math.ceil(stress.target.maximum / 50) * 50)
        self.high_limit = self.hottest
        self.faulted = False

    @property
    def alarmed(self) -> bool:
        return self.faulted or self.value > self.high_limit

    @property
    def heading(self) -> float:
        return self.setpoint + self.overshoot if self.active else self._ambient

    @property
    def step_s(self) -> float:
        return self._lag_s / 50

    def advance(self, seconds: float) -> None:
        left = (self.value - self.heading) * math.exp(-seconds / self._lag_s)
        self.value = self.heading + (left if abs(left) > self.noise / 10 else 0)


class Regulator(Plant):
    """Slews at its set rate. With control off and no vent, it traps the pressure."""

    def __init__(self, stress: Stress, rng: random.Random) -> None:
        super().__init__(stress, 0.0, rng)
        self.noise = min(self.noise, (stress.vented or math.inf) / 10)
        self.fastest_per_s = max(stress.target.maximum / VENT_S, (stress.target.rate_per_s or 0) * bool(stress.cycle))
        self.rate_per_s = self.fastest_per_s
        self.venting = self.jammed = False
        self.sag = 0.0

    @property
    def heading(self) -> float:
        heading = (
            0.0 if self.venting else max(self.setpoint + self.overshoot - self.sag, 0) if self.active else self.value
        )
        return max(heading, self.value) if self.jammed else heading

    @property
    def _speed_per_s(self) -> float:
        return self.fastest_per_s if self.venting else min(self.rate_per_s, self.fastest_per_s)

    @property
    def step_s(self) -> float:
        return self.stress.target.maximum / self._speed_per_s / 100

    def advance(self, seconds: float) -> None:
        reach = self._speed_per_s * seconds
        self.value = min(max(self.heading, self.value - reach), self.value + reach)

    def lose_power(self) -> None:
        self.active = self.venting = False
