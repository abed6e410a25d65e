"""Bugs to plant in the controller. Each breaks one rule, and a check of the oracle must catch it."""

import math
from dataclasses import replace

from rigctl.base.stress_kinds import ANY_NUMBER
from rigctl.control.cell_controller import CellController
from rigctl.control.failures.detection import Detector
from rigctl.control.failures.stuck_sensor import StuckSensorCheck
from rigctl.control.scan import Scanner
from rigctl.control.stations import off_readings
from rigctl.control.stations.commands import Commander
from rigctl.control.stations.excursions import ExcursionWatch
from rigctl.control.stations.limits import LimitGuard
from rigctl.control.stations.off_watch import OffWatch
from rigctl.control.stations.window import Window
from rigctl.domain import events, stopping, wear
from rigctl.domain.gaps import Gap
from rigctl.domain.state import State
from rigctl.journal.writer import Journal
from rigctl.plan.model import Plan


def trusting_the_vent_command(monkeypatch):
    monkeypatch.setattr(off_readings, "is_safe", lambda stress, reading: not reading.active)


def not_watching_a_pause(monkeypatch):
    monkeypatch.setattr(OffWatch, "check", lambda self, now, problem: None)


def believing_any_reading(monkeypatch):
    monkeypatch.setattr(Plan, "believable", lambda self, instrument: ANY_NUMBER)
    monkeypatch.setattr(
        off_readings,
        "is_safe",
        lambda stress, reading: not reading.active and reading.value <= (stress.off_level or math.inf),
    )


def keeping_quiet_about_excursions(monkeypatch):
    monkeypatch.setattr(ExcursionWatch, "is_news", lambda self, now, value, setpoint: False)


def never_looking_at_the_panel(monkeypatch):
    async def nothing(self):
        return None

    monkeypatch.setattr(Commander, "find_panel_change", nothing)


def tripping_on_one_reading(monkeypatch):
    monkeypatch.setattr(LimitGuard, "_suspect", lambda self, limit, value: self._confirm(limit, False))


def calling_a_hot_oven_just_safe(monkeypatch):
    monkeypatch.setattr(off_readings, "caution_at", lambda stress, value: None)


def accepting_on_units_in_doubt(monkeypatch):
    monkeypatch.setattr(stopping, "worst_log_ratio", stopping.log_ratio)


def failing_units_during_a_pause(monkeypatch):
    monkeypatch.setattr(CellController, "await_stress", lambda self: None)


def crediting_a_vented_gap(monkeypatch):
    monkeypatch.setattr(Gap, "blind_s", Gap.length_s)


def keeping_quiet_about_wear(monkeypatch):
    monkeypatch.setattr(wear, "is_noticeable", lambda state, cell, seconds: False)


def pulsing_while_the_oven_warms(monkeypatch):
    monkeypatch.setattr(CellController, "is_ready_for_pulses", lambda self, now: True)


def giving_each_cell_its_own_profile_clock(monkeypatch):
    def profile_time_s(self, station):
        return max(cell.stopwatch.seconds for cell in self._users_of(station))

    monkeypatch.setattr(Scanner, "_profile_time_s", profile_time_s)


def reading_garbage_as_dry(monkeypatch):
    real = Detector.observe

    def observe(self, name, observations, now):
        real(self, name, [seen._replace(value=seen.value or now / 1e4) for seen in observations], now)

    monkeypatch.setattr(Detector, "observe", observe)


def ignoring_stuck_sensors(monkeypatch):
    monkeypatch.setattr(StuckSensorCheck, "repeats", lambda self, unit, value, now: False)


def crediting_excursions(monkeypatch):
    monkeypatch.setattr(Window, "close", lambda self, cause: self.since == math.inf or self.extend(self.until + 60))


def forgetting_failures_at_a_resume(monkeypatch):
    real = State.apply

    def apply(state, t, event, utc=None):
        real(state, t, event, utc)
        if isinstance(event, events.Resumed):
            for cell in state.cells.values():
                cell.living |= {
                    failure.position: cell.cell.indices[failure.position] for failure in cell.failures.values()
                }
                cell.failures.clear()

    monkeypatch.setattr(State, "apply", apply)


def journalling_another_verdict(monkeypatch):
    real = Journal.append

    def append(journal, event):
        if isinstance(event, events.Decision) and event.verdict == "accept":
            event = replace(event, verdict="reject")
        real(journal, event)

    monkeypatch.setattr(Journal, "append", append)
