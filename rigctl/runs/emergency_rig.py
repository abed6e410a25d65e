"""The stresses and valves of a rig, with nothing else. The watchdog, `rigctl safe` and a declined resume use this."""

from collections.abc import Mapping
from dataclasses import replace

from rigctl.base import host
from rigctl.base.clock import Clock
from rigctl.base.errors import reason
from rigctl.base.locks import InstrumentLock
from rigctl.base.stress_kinds import STRESS_KINDS
from rigctl.base.text import say
from rigctl.control.stations.safing import make_safe_afresh
from rigctl.domain import events
from rigctl.instruments import Instrument
from rigctl.plan.drivers import build_drivers
from rigctl.plan.model import Plan, Source
from rigctl.plan.parsing.emergency import declared_instruments, parse_emergency_plan
from rigctl.runs.instrument_locks import locks_of, presence_locks_of


class EmergencyRig:
    """All of a plan's rig that can be made safe. Making one never fails for a wrong plan, and opens no port."""

    def __init__(self, source: Source, problems: Mapping[str, str] | None = None) -> None:
        """`problems` are those that were met while reading `source`."""
        parsed = parse_emergency_plan(source)
        self.problems = {**(problems or {}), **parsed.problems}
        """What may be part of the rig and cannot be made safe, with the reason."""
        self.drivers: dict[str, Instrument] = {}
        self._clock = Clock()
        self._as_written = parsed.plan

        rig_is_in_doubt = bool(self.problems)
        only_read = parsed.plan.stresses.keys() - parsed.plan.controlled.keys()
        for name in (*parsed.plan.controlled, *parsed.plan.valves):
            try:
                self.drivers[name] = self._build(parsed.plan, name)
            except (Exception, SystemExit) as error:  # A plug-in can fail in any way.
                self.problems[name] = reason(error)
        self.plan = _with_only(parsed.plan, self.drivers)

        # A rig file may list the instruments of other tests, so those that no cell names are tried only in doubt.
        for name in declared_instruments(source):
            if name not in self.drivers and name not in only_read and (rig_is_in_doubt or name in self.problems):
                self._add_by_its_driver(source, name)

    def _build(self, plan: Plan, name: str) -> Instrument:
        driver = build_drivers(replace(plan, instruments={name: plan.instruments[name]}), self._clock)[name]
        _ = driver.resource  # If this fails, it must fail here, where it spoils one instrument only.
        return driver

    def _add_by_its_driver(self, source: Source, name: str) -> None:
        """Add an instrument that the cells do not describe rightly, if its driver takes it for a stress."""
        for kind in STRESS_KINDS.values():
            guess = parse_emergency_plan(source, {name: kind}).plan
            try:
                self.drivers[name] = self._build(guess, name)
            except (Exception, SystemExit):
                continue
            instruments = {**self.plan.instruments, **guess.instruments}
            self.plan = replace(self.plan, instruments=instruments, cells=self.plan.cells + guess.cells)
            return

    def locks(self, role: str = "control") -> list[InstrumentLock]:
        """The locks of the stresses and valves."""
        return locks_of(self.drivers, role)

    def presence_locks(self) -> list[InstrumentLock]:
        """The locks that runs have taken on the stresses and valves whose drivers name no line."""
        return presence_locks_of(self.plan, self.drivers)

    def sensor_locks(self) -> list[InstrumentLock]:
        """The locks of the sensors whose drivers load. Ask only once the rig is safe, because loading takes time."""
        sensors = {}
        for name, spec in self._as_written.instruments.items():
            if spec.role == "failure":
                try:
                    sensors[name] = self._build(self._as_written, name)
                except (Exception, SystemExit):
                    continue
        return locks_of(sensors)

    def is_same_as(self, other: "EmergencyRig") -> bool:
        """Whether the findings on one of the two rigs say all that there is to say of the other."""
        return self._description() == other._description() and not (self.problems or other.problems)

    def _description(self) -> object:
        instruments = {}
        for name in self.drivers:
            spec = self.plan.instruments[name]
            instruments[name] = (spec.role, spec.settings.values)
        off_levels = {name: stress.off_level for name, stress in self.plan.stresses.items()}
        return (instruments, off_levels, self.plan.valves)

    def announce(self) -> None:
        """Say what the command is about to wait for."""
        if self.drivers:
            say(f"Turning off {', '.join(self.drivers)}, and waiting for each to read back as off")

    def make_safe(self, identities: Mapping[str, str] | None = None) -> list[events.Event]:
        """Vent and stop all that can be. The last event is the outcome, in which each problem is unconfirmed."""
        happened = host.run_async(make_safe_afresh(self.plan, self.drivers, identities or {}))
        return with_doubts(happened, self.problems)


def outcome_of(happened: list[events.Event]) -> events.SafetyChecked:
    """The last event of `make_safe`."""
    checked = happened[-1]
    assert isinstance(checked, events.SafetyChecked)
    return checked


def with_doubts(happened: list[events.Event], doubts: Mapping[str, str]) -> list[events.Event]:
    """The same events, with more that is not confirmed in their outcome."""
    checked = outcome_of(happened)
    confirmed = dict(checked.confirmed)
    unconfirmed = dict(checked.unconfirmed)
    for name, doubt in doubts.items():
        finding = confirmed.pop(name, None) or unconfirmed.get(name)
        unconfirmed[name] = doubt
        if finding:
            unconfirmed[name] = f"{finding}; {doubt}"
    return [*happened[:-1], replace(checked, confirmed=confirmed, unconfirmed=unconfirmed)]


def _with_only(plan: Plan, drivers: Mapping[str, Instrument]) -> Plan:
    """The plan without the stresses that should have a driver, and have none."""
    cells = []
    for cell in plan.cells:
        stresses = tuple(stress for stress in cell.stresses if stress.instrument in drivers or not stress.is_controlled)
        cells.append(replace(cell, stresses=stresses))
    return replace(plan, cells=tuple(cells))
