"""The simulator's ground truth over a whole run: the plants, the units, and all that crossed the wires."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from rigctl_sim import in_memory


class PlantState(NamedTuple):
    value: float
    """What the units have."""
    active: bool
    commanded: float
    at_the_instrument: float
    """This differs only for a stress that is measured by a channel."""


class Moment(NamedTuple):
    """The rig as it was found at the time `t`, before any command of that instant."""

    t: float
    plants: dict[str, PlantState]
    valves: dict[str, frozenset[str]]


class SentReading(NamedTuple):
    """A reading of a stress that reached whoever asked for it."""

    t: float
    value: float
    active: bool
    commanded: float


class SentSetpoint(NamedTuple):
    t: float
    setpoint: float
    overwrote_the_panel: bool


class Backlog(NamedTuple):
    """Sensors' readings that were held up, and then sent together at the time `t`."""

    t: float
    held_since: float


@dataclass
class Unit:
    name: str
    position: str
    answered_at: float
    """When its sensor last sent a reading that a controller could use."""
    broke_at: float | None = None
    changed_at: float | None = None
    """When its reading had drifted a tenth of its way."""
    least_s: float = 0.0
    most_s: float = 0.0
    """The least and the most time on stress that its cell was shown with when it broke."""
    removed_at: float | None = None
    """When an operator withdrew or replaced it, while it was running."""
    answered_before_removal_at: float = 0.0
    inspected: bool = False


class Truth:
    def __init__(self, rig, shown_on_stress_s):
        """`shown_on_stress_s` gives the measured time on stress that a user is shown for a cell now."""
        self.rig = rig
        self.plan = rig.plan
        self._shown_on_stress_s = shown_on_stress_s
        self.moments = []
        self.readings = {name: [] for name in rig.plants}
        self.setpoints = {name: [] for name in rig.plants}
        self.stopped_at = {name: [] for name in rig.plants}
        """When each was told to go off."""
        self.channel_readings = []
        self.backlogs = []
        self.unit_at = {position: Unit(position, position, 0.0) for position in self.plan.units}
        self.units = dict(self.unit_at)
        """Every unit that has been fitted, by name."""
        self._advance_rig = rig.advance
        rig.coarseness = 20  # The checks allow for whole samples, so finer steps would only cost time.
        rig.advance = self.advance
        self.advance()

    def advance(self):
        now = self.rig.clock.now()
        if self.moments and self.moments[-1].t == now:
            return
        self._advance_rig()
        self.moments.append(self.look())
        for specimens in self.rig.cells:
            if specimens.lives.drifts:
                self._note_drifts(specimens, now)
            for place in specimens.broken:
                unit = self.unit_at[specimens.cell.units[place]]
                if unit.broke_at is None:
                    unit.broke_at = now
                    unit.least_s = unit.most_s = self._shown_on_stress_s(specimens.cell.name)

    def _note_drifts(self, specimens, now):
        for place, position in enumerate(specimens.cell.units):
            unit = self.unit_at[position]
            if unit.changed_at is None and specimens.used_share(place, 0) > 0.1:
                unit.changed_at = now

    def look(self):
        plants = {}
        for name, plant in self.rig.plants.items():
            at_the_units = self.rig.products.get(name, plant)
            plants[name] = PlantState(at_the_units.value, plant.active, plant.commanded_setpoint, plant.value)
        valves = {name: frozenset(opened) for name, opened in self.rig.valves.items()}
        return Moment(self.rig.clock.now(), plants, valves)

    def remove(self, position):
        unit = self.unit_at[position]
        if unit.removed_at is None:
            unit.removed_at = self.rig.clock.now()
            unit.answered_before_removal_at = unit.answered_at

    def fit(self, position, name):
        self.rig.replace(position)
        self.unit_at[position] = self.units[name] = Unit(name, position, self.rig.clock.now())

    # The wires

    def instruments(self):
        """The simulator's instruments, with a tap on each wire."""
        instruments = in_memory.instruments(self.rig)
        for name in self.rig.plants:
            self._tap_stress(name, instruments[name])
        for name in self.plan.sensors:
            self._tap_sensor(name, instruments[name])
        return instruments

    def _tap_stress(self, name, instrument):
        plant = self.rig.plants[name]
        read = instrument.read
        apply = instrument.apply
        make_safe = instrument.make_safe

        async def tapped_read():
            reading = await read()
            now = self.rig.clock.now()
            self.readings[name].append(SentReading(now, reading.value, reading.active, plant.commanded_setpoint))
            return reading

        async def tapped_apply(target):
            self.advance()
            now = self.rig.clock.now()
            if not self.rig.faults.is_cut_off(name):
                was_moved = plant.active and abs(plant.setpoint - plant.commanded_setpoint) > 1e-6
                by_hand = was_moved and self.strikes(name, ["panel"], now) and not plant.ignores_commands
                self.setpoints[name].append(SentSetpoint(now, target.setpoint, by_hand))
            await apply(target)

        async def tapped_make_safe():
            self.stopped_at[name].append(self.rig.clock.now())
            await make_safe()

        instrument.read = tapped_read
        instrument.apply = tapped_apply
        instrument.make_safe = tapped_make_safe

    def _tap_sensor(self, name, instrument):
        spec = self.plan.instruments[name]
        read = instrument.read
        read_at = self.rig.clock.now()

        async def tapped_read():
            nonlocal read_at
            observations = await read()
            now = self.rig.clock.now()
            if observations and not observations[0].fresh:
                self.backlogs.append(Backlog(now, read_at))
            read_at = now
            stuck = set()
            if spec.must_vary:
                stuck = {unit for fault in self.rig.faults.active_on(name, "stuck") for unit in fault.units}
            for seen in observations:
                if seen.unit in self.plan.logged:
                    if seen.fresh and seen.value is not None:
                        self.channel_readings.append(SentReading(now, seen.value, True, math.nan))
                elif seen.fresh and seen.value is not None and spec.valid.holds(seen.value) and seen.unit not in stuck:
                    for position in self._positions_behind(seen.unit):
                        self.unit_at[position].answered_at = now
            return observations

        instrument.read = tapped_read

    def _positions_behind(self, name):
        """A shared detector reports under its cell's name, for the units that it is connected to."""
        if name in self.unit_at:
            return [name]
        return self.rig.valves["selector"]

    # Questions

    def faults(self, instrument, kinds, start, end=None):
        """Those of these kinds that were in force at `start`, or at any time from then to `end`."""
        found = []
        for fault in self.plan.sim.faults:
            is_in_force = fault.start_s <= (start if end is None else end) and start <= end_of(fault)
            if is_in_force and fault.instrument == instrument and fault.kind in kinds:
                found.append(fault)
        return found

    def strikes(self, instrument, kinds, start, end=None):
        return bool(self.faults(instrument, kinds, start, end))

    def between(self, start, end):
        """The moments after `start`, up to `end`."""
        return between(self.moments, start, end)

    def last_reading(self, name, t):
        """The newest that had been sent by then, or None."""
        index = bisect_right(self.readings[name], t, key=time_of)
        return self.readings[name][index - 1] if index else None


def time_of(record):
    return record.t


def between(records, start, end):
    return records[bisect_right(records, start, key=time_of) : bisect_right(records, end, key=time_of)]


def end_of(fault):
    return fault.start_s + (fault.duration_s or math.inf)


def toward_setpoint(stress, value):
    """The distance from no stress at all. A vacuum is off at the room's pressure."""
    return math.copysign(1, stress.target.setpoint - stress.rest) * (value - stress.rest)


def is_off(stress, plant):
    """With some room for the noise of a reading."""
    return not plant.active and (
        stress.off_level is None or toward_setpoint(stress, plant.value) <= 1.3 * stress.off_level
    )


def error_of(stress, state):
    """How many tolerances a true value or a reading is from where it should be. Not for a stress that cycles."""
    wanted = state.commanded if stress.profile else stress.target.setpoint
    return (state.value - wanted - stress.band_shift) / stress.target.tolerance
