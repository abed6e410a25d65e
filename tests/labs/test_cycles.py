"""Guaranteed dwells, pulses that wait for the heat, and two stresses that cycle at once."""

from pytest import approx

from rigctl.cli import main
from rigctl.domain import events
from rigctl.journal.verify import verify
from tests.labs.labs import NO_FAILURES
from tests.operating import alarms
from tests.plans import DROP
from tests.support import fault, journalled

CYCLES = NO_FAILURES | {"life.count": "cycles", "stop": {"max_cycles": 6}}
GUARANTEED = {"cells.0.temperature.cycle": {"low": "-20 degC", "dwell": "10 min", "guaranteed": True}}
PULSES = {
    "sample": "10 s",
    "cells.0.pressure.rate": "2 bar/s",
    "cells.0.pressure.cycle": {"low": "1 bar", "dwell": "20 s"},
    "cells.0.pressure.after": "temperature",
}


def test_a_slow_chamber_gets_its_whole_dwell_and_the_report_says_how(simulate, tmp_path):
    result = simulate(CYCLES | GUARANTEED | {"cells.0.pressure": DROP, "sim.thermal_lag": "10 min"})
    (dwells,) = result.status["dwells"]
    assert (dwells["cycles"], dwells["shortest_high_hours"], dwells["shortest_low_hours"]) == (
        6,
        approx(1 / 6),
        approx(1 / 6),
    )
    assert dwells["fall_per_minute"] == approx(102.5 / 40, rel=0.05)  # It takes four time constants to come within 2 K.
    assert main(["report", str(result.journal), "-o", "report.html"]) == 0
    assert f"{dwells['fall_per_minute']:.3g} °C/min" in (tmp_path / "report.html").read_text()


def test_a_dwell_that_never_comes_raises_an_alarm_and_its_cycle_does_not_count(simulate):
    weak = {"sim.faults": [fault("overshoot", "oven", "3 h", "2 h", by="-9 K")], "cells.0.pressure": DROP}
    result = simulate(CYCLES | GUARANTEED | weak)
    assert alarms(result.status, "excursion")
    assert [gap["cause"] for gap in result.status["gaps"]] == ["a cycle of oven was held up"]
    assert result.status["dwells"][0]["cycles"] == 6
    verify(result.journal)


def test_pulses_wait_vented_until_it_is_hot(simulate):
    result = simulate(CYCLES | PULSES)
    applied = {
        command.instrument: t for t, command in journalled(result.journal, events.Command) if command.action == "apply"
    }
    assert applied == {"oven": 0, "regulator": approx(300 * 3.43, abs=20)}  # 62 K falls to 2 K in 3.43 time constants.


def test_two_stresses_cycle_and_the_plan_says_which_is_counted(simulate):
    both = CYCLES | PULSES | GUARANTEED | {"sim.thermal_lag": "1 min"}
    pulses = simulate(
        both | {"life.cycles_of": "pressure", "stop.max_cycles": 200, "cells.0.sim.failure_times": ["150 cycles"]}
    )
    heats = simulate(both | {"life.cycles_of": "temperature"})
    assert pulses.status["cells"][0]["hours"] == approx(200 / 60, abs=0.05)
    assert [dwells["instrument"] for dwells in pulses.status["dwells"]] == ["oven", "regulator"]
    assert pulses.status["cells"][0]["failures"][0]["age"] <= 150
    assert (heats.status["cells"][0]["age"], heats.status["cells"][0]["hours"]) == (6, approx(6 * 28 / 60, abs=0.6))
    verify(pulses.journal)
    verify(heats.journal)
