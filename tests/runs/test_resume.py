"""Crashes, clocks and failing disks, on virtual time."""

import asyncio
import itertools
import time
from pathlib import Path

import pytest
from pytest import approx

import rigctl
from rigctl.base import clock
from rigctl.control import committer
from rigctl.domain import events
from rigctl.journal.store import Store
from rigctl.journal.verify import verify
from rigctl.journal.writer import Journal
from rigctl.mqtt import Connection
from rigctl_sim import in_memory, virtual_time
from tests.plans import DROP
from tests.support import emulators, failures, fault, journalled

UNDISTURBED = [("1", None, approx(2, abs=0.06)), ("2", None, approx(4, abs=0.06)), ("3", None, approx(6, abs=0.06))]


@pytest.mark.parametrize("kind", ["crash", "power_cut"])
def test_an_outage_earns_no_credit(simulate, kind):
    calm, result = simulate(), simulate({"sim.faults": [fault(kind, None, "3 h", "5 h")]})
    assert failures(result.status) == UNDISTURBED
    assert (
        journalled(result.journal, events.Decision)[0][0] > journalled(calm.journal, events.Decision)[0][0] + 5 * 3600
    )
    assert len(journalled(result.journal, events.SafetyChecked)) == (2 if kind == "crash" else 1)
    verify(result.journal)


def test_a_simulated_test_resumes_on_the_simulator_with_the_stored_plan(simulate):
    stopped = simulate({"sim.faults": [fault("overshoot", "regulator", "3 h", "30 s", by="9 bar")], "sample": "20 s"})
    assert stopped.exit_code == 4
    Path("plan.toml").write_text("changed since")
    resumed = rigctl.resume(stopped.journal)
    assert failures(resumed.status)[:1] == failures(stopped.status)
    assert (resumed.exit_code, resumed.status["mode"], failures(resumed.status)) == (0, "sim", UNDISTURBED)


def test_setting_the_clock_changes_no_age(simulate, monkeypatch):
    steady = simulate({"sim.faults": [fault("crash", None, "3 h", "10 min")]})
    steps = [0, 3600, -86400, 1e8, -7200]
    monkeypatch.setattr(
        virtual_time.VirtualClock, "utc", lambda self: 1e9 + self.now() + steps[int(self.now() / 500) % 5]
    )
    stepped = simulate({"sim.faults": [fault("crash", None, "3 h", "10 min")]})
    assert failures(stepped.status) == [(unit, None, approx(h, abs=0.02)) for unit, _, h in failures(steady.status)]
    verify(stepped.journal)


def test_the_real_clock_ignores_the_wall_clock(monkeypatch):
    real = clock.Clock()
    monkeypatch.setattr(time, "time", lambda: 4e9)
    assert real.utc() == 4e9
    assert real.now() < 1e6


def test_a_suspended_pc_earns_nothing_and_a_failure_in_the_gap_has_the_last_known_age(simulate, monkeypatch):
    real = in_memory._Sensor.read

    async def read(sensor):
        seen, loop = await real(sensor), asyncio.get_running_loop()
        if loop.time() == 78 * 60:  # an hour on stress; the rig carries on for two more
            loop.call_later(1, lambda: setattr(loop.timekeeper, "now_s", loop.time() + 7200))
        return seen

    monkeypatch.setattr(in_memory._Sensor, "read", read)
    result = simulate()
    assert failures(result.status) == [
        ("1", None, 1),
        ("2", None, approx(2, abs=0.02)),
        ("3", None, approx(4, abs=0.02)),
    ]
    assert not journalled(result.journal, events.Paused)


@pytest.mark.parametrize("from_kind", ["failure", "decision"])
def test_a_journal_that_fails_for_good_makes_the_rig_safe_and_announces_no_verdict(simulate, monkeypatch, from_kind):
    real = Store.write

    def write(store, rows, readings, head):
        if any(row["kind"] == from_kind for row in rows):
            raise rigctl.JournalError("disk I/O error")
        real(store, rows, readings, head)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "write", write)
        result = simulate()
    cause, rescued = result.status["detail"].split(". The whole test is saved in ")
    assert (result.exit_code, result.verdict, cause) == (4, None, "disk I/O error")
    assert rigctl.resume(rescued).verdict == "complete"
    assert rigctl.resume(result.journal).verdict == "complete"


def test_a_message_is_acknowledged_only_after_its_failure_is_on_disk(monkeypatch):
    real, on_disk = Connection.acknowledge, []

    def acknowledge(connection, message):
        if float(message.payload) > 40:
            on_disk.append(len(journalled("test.db", events.Failure)))
        real(connection, message)

    monkeypatch.setattr(Connection, "acknowledge", acknowledge)
    with emulators({"cells.0.temperature": DROP, "stop.failures": 2, "cells.0.sim.failure_times": ["0.5 s", "2 s"]}):
        assert rigctl.run("plan.toml", journal="test.db").exit_code == 0
    assert on_disk
    assert min(on_disk) == 1


@pytest.mark.parametrize("pinned", [False, True])
def test_commits_keep_up_unless_a_foreign_reader_pins_the_log(simulate, monkeypatch, pinned):
    """With the beat of a live run, a kill costs a second or so. Against a pinned log, commits become rare."""
    real, times = Journal.commit, []

    async def commit(journal, **options):
        if not journal.state.safety:
            times.append(journal.now())
        await real(journal, **options)

    monkeypatch.setattr(Journal, "commit", commit)
    monkeypatch.setattr(committer, "SIMULATED_SAMPLES", committer.PERIOD_S)
    monkeypatch.setattr(committer, "is_log_pinned", lambda path: pinned)
    result = simulate(
        {"sample": "1 s", "stop": {"max_time": "11 min"}, "cells.0.temperature": DROP, "instruments.oven": DROP}
    )
    assert max(later - earlier for earlier, later in itertools.pairwise(times)) == (300 if pinned else 1)
    assert bool(journalled(result.journal, events.Notice)) == pinned
