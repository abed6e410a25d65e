"""A combination that cannot work is refused by `check`, with the reason."""

import pytest

from rigctl.cli import main
from tests.labs.labs import BIASED, BOARD, METER, VACUUM, success_run
from tests.plans import DROP, PLAN, SPRT, make_plan
from tests.support import write_plan

CELL = PLAN["cells"][0]
BURST = {"stress": "pressure", "below": "8 bar"}
ONE_PIPE = {"cells.0.units": 1, "cells.0.failure": BURST, "cells.0.sim.failure_times": [], "stop.failures": 1}
PULSES = {"cells.0.pressure.rate": "1 bar/s", "cells.0.pressure.cycle": {"low": "1 bar", "dwell": "2 min"}}
HEATS = {"cells.0.temperature.cycle": {"low": "0 degC", "dwell": "5 min", "guaranteed": True}}
MEASURED = BOARD | {"cells.0.temperature.measured_by": "board"}

REFUSED = {
    "needs max_time or max_cycles": {"stop": {"allowed_failures": 0, "failures": 3}},
    "would let all 5 units": success_run(5),
    "gives the verdict by itself": success_run(sprt=SPRT),
    "would end a cell that may still be accepted": success_run(2, failures=2),
    "is a chance below 1": success_run(confidence=90),
    "is that of a success run": {"stop.confidence": 0.9},
    "or readouts if a person looks": {"cells.0.failure": DROP},
    "must be later than the read-out before": {"cells.0.readouts": ["5 h", "3 h"]},
    "the last is after the cell's limit": {"cells.0.readouts": ["11 h"], "stop.max_time": "10 h"},
    'needs count = "cycles"': {"cells.0.readouts": ["5 cycles"]},
    "so it would never end": {"cells.0.readouts": [], "cells.0.failure": DROP},
    "all cells have the same max_time": {"cells.1": CELL | {"name": "b", "max_time": "9 h"}, "stop.sprt": SPRT},
    "needs a mode of its own": {"cells.0.failure": [CELL["failure"], CELL["failure"]]},
    "the good readings lie between the two": {"cells.0.failure.below": 50},
    'as in "+20 %"': {"cells.0.failure.above": "20 %"},
    'as in "-20 %"': {"cells.0.failure.below": "+20 %"},
    "would fail before the warning": {"cells.0.failure.warn_above": 45},
    "is in mA, and leak reads in ohm": {
        "instruments.leak": METER | {"measure": "RES"},
        "cells.0.failure.above": "5 mA",
    },
    "cannot tell which unit": {"cells.0.failure": BURST},
    "another cell shares regulator": ONE_PIPE | {"cells.1": CELL | {"name": "b"}},
    "each trough would look like a loss": ONE_PIPE | PULSES,
    "leave min out": ONE_PIPE | {"cells.0.pressure.min": "5 bar"},
    "must lie between 0 bar and the tolerance": ONE_PIPE | {"cells.0.failure.below": "9.9 bar"},
    "this cell has no humidity": {"cells.0.pressure.after": "humidity"},
    "would wait for itself": {"cells.0.pressure.after": "temperature", "cells.0.temperature.after": "pressure"},
    "nothing can wait for them": PULSES | {"cells.0.temperature.after": "pressure"},
    "must be below max": {"cells.0.temperature.finish_at": "120 degC"},
    "with control = false rigctl sends none": HEATS | {"cells.0.temperature.control": False},
    "both need control = false": BIASED | {"cells.0.temperature": CELL["temperature"] | {"control": False}},
    "which this tolerance makes the command": {"cells.0.temperature.tolerance": {"below": "0 K", "above": "80 K"}},
    "must be above a perfect vacuum": {"cells.0.pressure": VACUUM | {"setpoint": "-2 bar"}},
    "so it would act at the start": {"cells.0.pressure": VACUUM | {"max": "100 mbar abs"}},
    "cannot be the air pressure in a room": {"cells.0.pressure": VACUUM | {"room": "95 mbar abs"}},
    "must say how it is made safe": BIASED | {"instruments.supply.safe": DROP},
    'cycles_of = "pressure"': PULSES | HEATS | {"life.count": "cycles", "cells.0.sim.failure_times": []},
    "[channels] has no 'bord'": MEASURED | {"cells.0.temperature.measured_by": "bord"},
    "must be one of a temperature": MEASURED | {"channels.board.unit": "V"},
    "since the channel guards oven": MEASURED | {"channels.board.valid": [0, 95]},
    "name a meter or sensor": {"channels.air": {"instrument": "oven"}},
    "101 is already that of '1'": {"instruments.leak": METER, "channels.air": {"instrument": "leak", "channel": 101}},
}


@pytest.mark.parametrize("words", REFUSED)
def test_it_is_refused_with_its_reason(capsys, words):
    assert main(["check", str(write_plan(make_plan(REFUSED[words]))), "--offline"]) == 2
    error = capsys.readouterr().err
    assert words in error
    assert "plan.toml: " in error
