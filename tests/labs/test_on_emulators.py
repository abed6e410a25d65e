"""Two of the plans in config/, made short, with the real drivers. What counts is what the instruments hear."""

import tomllib

import rigctl
from rigctl.base.clock import Clock
from rigctl.journal.verify import verify
from rigctl.plan.files import load_plan
from rigctl_sim.emulators.bench import Bench
from rigctl_sim.rig import Rig
from tests.plans import DROP, changed
from tests.support import ROOT, write_plan


def run_and_listen(name, changes, *listened_to):
    """Returns the result, and each setting that was sent, with the true value of every stress at that moment."""
    values = changed(tomllib.loads((ROOT / "config" / f"{name}.toml").read_text()), changes)
    heard = []
    with Bench(Rig(load_plan(write_plan(values)), Clock(), seed=0)) as bench:
        write_plan(bench.plan.source.values)
        for instrument in listened_to:
            _listen(bench, instrument, heard)
        result = rigctl.run("plan.toml")
    verify(result.journal)
    return result, heard


def _listen(bench, instrument, heard):
    device = bench.devices[instrument]
    answer = device.answer

    def record(request):
        if "?" not in request:
            values = {name: plant.value for name, plant in bench.rig.plants.items()}
            values |= {product.stress.measured_by: product.value for product in bench.rig.products.values()}
            heard.append((request, values))
        return answer(request)

    device.answer = record


def first(heard, start, after=0):
    return next(place for place, (request, _) in enumerate(heard) if place >= after and request.startswith(start))


def test_the_bias_is_on_only_while_the_climate_is_there():
    changes = {
        "sample": "0.2 s",
        "sim.thermal_lag": "0.3 s",
        "cells.0.readouts": DROP,
        "cells.0.units": 4,
        "stop.max_time": "1 s",
    }
    result, heard = run_and_listen("damp-heat-bias", changes, "chamber", "supply")
    assert (result.verdict, result.safe, result.status["cautions"]) == ("accept", True, [])

    hot = first(heard, "TEMP, S85")
    damp = first(heard, "HUMI, S85")
    biased = first(heard, "OUTP ON")
    unbiased = first(heard, "OUTP OFF", biased)
    dry = first(heard, "HUMI, SOFF", biased)
    cool = first(heard, "TEMP, S25", biased)
    stopped = first(heard, "MODE, STANDBY", biased)
    assert hot < damp < biased < unbiased < dry < cool < stopped
    assert heard[damp][1]["chamber"] > 82.9
    assert heard[biased][1]["chamber humidity"] > 79.9
    assert heard[dry][1]["supply"] < 1
    assert heard[stopped][1]["chamber"] < 27.1


def test_the_chamber_turns_only_when_the_board_has_had_its_dwell():
    changes = {
        "sample": "0.2 s",
        "record": DROP,
        "sim.thermal_lag": "0.2 s",
        "cells.0.temperature.rate": DROP,
        "cells.0.temperature.cycle.dwell": "1 s",
        "cells.0.sim.failure_times": ["2 cycles"],
        "stop": {"failures": 1, "max_cycles": 4},
    }
    result, heard = run_and_listen("thermal-cycling", changes, "chamber")
    assert [(failure["unit"], failure["mode"]) for failure in result.status["cells"][0]["failures"]] == [("1", "crack")]

    turns = [
        (float(request.split()[1][1:]), values["board"]) for request, values in heard if request.startswith("TEMP, S")
    ]
    assert [setpoint for setpoint, _ in turns[:3]] == [127.5, -42.5, 127.5]
    assert 125 <= turns[1][1] <= 135
    assert -50 <= turns[2][1] <= -40
    assert turns[-1][0] == 25
    assert heard[first(heard, "MODE, STANDBY")][1]["board"] < 30.1
