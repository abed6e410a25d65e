"""How a chamber, a regulator and a supply respond to their controls."""

import math
import random
from abc import ABC, abstractmethod

from rigctl.base.stress_kinds import MeasuredLevel, Range
from rigctl.plan.stress import Stress
from rigctl_sim.gauge import Gauge

VENT_S = 3.0
"""A regulator takes this long to fall from its `max` to nothing."""
SEEP_S = 120.0
"""The same when its supply has run out, and the gas only seeps away."""


class Plant(ABC):
    """The physics behind one stress. `value` is the truth, and `measure` is what an instrument sees of it.

    A command sets `setpoint`, `active` or a regulator's `venting`. That has no effect while it `ignores_commands`.
    """

    def __init__(self, stress: Stress, rng: random.Random) -> None:
        self.stress = stress
        self.value = stress.rest
        if not stress.is_controlled:  # Someone else has it running already.
            self.value = stress.aim(stress.target.setpoint)
        self._setpoint = self.value
        self._active = not stress.is_controlled
        self.commanded_setpoint = self.value
        """The last that it was sent, whether or not it took it, and whatever a person has done since."""
        self.ignores_commands = False
        self.gauge = Gauge()
        self.overshoot = 0.0
        self.noise = stress.target.tolerance / 100
        self._rng = rng

    def measure(self) -> float:
        """Two uniform draws are bell-shaped enough, and several times quicker than a normal one."""
        reading = self.value + (self._rng.random() - self._rng.random()) * 2.45 * self.noise
        if self.gauge.faults:
            return self.gauge.show(reading)
        return reading

    @property
    def setpoint(self) -> float:
        return self._setpoint

    @setpoint.setter
    def setpoint(self, setpoint: float) -> None:
        self.commanded_setpoint = setpoint
        if not self.ignores_commands:
            self._setpoint = setpoint

    @property
    def active(self) -> bool:
        """Whether it is controlling."""
        return self._active

    @active.setter
    def active(self, active: bool) -> None:
        if not self.ignores_commands:
            self._active = active

    def turn_knob(self, by: float) -> None:
        """A person moves the setpoint at the panel."""
        self._setpoint += by

    @property
    @abstractmethod
    def heading(self) -> float:
        """The value that it will settle at."""

    @property
    @abstractmethod
    def step_s(self) -> float:
        """How long a step of the simulation may be while it is moving."""

    @abstractmethod
    def advance(self, seconds: float) -> None: ...

    def lose_power(self) -> None:
        self._active = False


class Chamber(Plant):
    """A temperature or a humidity, as a first-order lag."""

    def __init__(self, stress: Stress, lag_s: float, rng: random.Random) -> None:
        super().__init__(stress, rng)
        self.hottest = max(180.0, math.ceil(stress.target.maximum / 50) * 50)
        self.high_limit = self.hottest
        self.faulted = False
        self._lag_s = lag_s
        self._lowest = stress.kind.physical.lowest + 1e-3

    @property
    def alarmed(self) -> bool:
        return self.faulted or self.value > self.high_limit

    @property
    def heading(self) -> float:
        if not self._active:
            return self.stress.kind.ambient
        heading = self._setpoint + self.overshoot
        if heading < self._lowest:
            return self._lowest
        return heading

    @property
    def step_s(self) -> float:
        return self._lag_s / 50

    def advance(self, seconds: float) -> None:
        still_to_go = (self.value - self.heading) * math.exp(-seconds / self._lag_s)
        self.value = self.heading
        if abs(still_to_go) > self.noise / 10:  # once it has arrived, the simulation can take long steps
            self.value += still_to_go


class Product(Chamber):
    """The temperature of the units themselves, which lags behind that of their chamber."""

    def __init__(self, chamber: Plant, lag_s: float, rng: random.Random) -> None:
        super().__init__(chamber.stress, lag_s, rng)
        self.chamber = chamber

    @property
    def heading(self) -> float:
        return self.chamber.value


class Regulator(Plant):
    """A pressure or a voltage. It slews at its set rate. With control off and no vent, it traps what it holds."""

    def __init__(self, stress: Stress, rng: random.Random) -> None:
        super().__init__(stress, rng)
        if stress.off_level:
            self.noise = min(self.noise, stress.off_level / 10)
        self.span = max(abs(level - stress.rest) for level in (stress.target.maximum, *stress.extremes))
        self._reachable = Range(min(stress.rest, stress.extremes.lowest), math.inf)
        self._sag_sign = 1
        if stress.is_below_rest:
            self._reachable = Range(stress.kind.physical.lowest, stress.rest)
            self._sag_sign = -1
        self.has_burst = False
        """Whether its one unit has broken, and takes all of the stress away."""
        self.fastest_per_s = self.span / VENT_S
        if stress.cycle and stress.target.rate_per_s:
            self.fastest_per_s = max(self.fastest_per_s, stress.target.rate_per_s)
        self.rate_per_s = self.fastest_per_s
        self._venting = False
        self.jammed = False
        self.has_supply = True
        self.sag = 0.0

    @property
    def venting(self) -> bool:
        return self._venting

    @venting.setter
    def venting(self, venting: bool) -> None:
        if not self.ignores_commands:
            self._venting = venting

    @property
    def heading(self) -> float:
        if self._venting or self.has_burst or not self.has_supply:
            heading = self.stress.rest
        elif self._active:
            heading = self._setpoint + self.overshoot - self._sag_sign * self.sag
            lowest, highest = self._reachable
            if not lowest <= heading <= highest:
                heading = min(max(heading, lowest), highest)
        else:
            heading = self.value
        if self.jammed:
            return max(heading, self.value, key=self.stress.remaining)
        return heading

    def burst(self) -> None:
        self.has_burst = True
        self.value = self.stress.rest

    @property
    def _speed_per_s(self) -> float:
        if self._venting:
            return self.fastest_per_s
        if not self.has_supply:
            return self.span / SEEP_S
        return min(self.rate_per_s, self.fastest_per_s)

    @property
    def step_s(self) -> float:
        return self.span / self._speed_per_s / 100

    def advance(self, seconds: float) -> None:
        reach = self._speed_per_s * seconds
        self.value = min(max(self.heading, self.value - reach), self.value + reach)

    def lose_power(self) -> None:
        self._active = False
        self._venting = False


def plant_for(stress: Stress, thermal_lag_s: float, rng: random.Random) -> Plant:
    """A stress that must be measured as off can be trapped, as in a regulator. Any other drifts back to the room's."""
    if isinstance(stress.kind.off, MeasuredLevel):
        return Regulator(stress, rng)
    return Chamber(stress, thermal_lag_s, rng)
