"""Other people's clients against our emulators: a check on our reading of the protocols."""

import pyvisa
from espec_pr3j import EspecPr3j, OperationMode
from gepace.pace import Pace, RateMode
from pytest import approx
from sockio.sio import TCP

from tests.support import emulators, wait_for


def test_espec_pr3j_drives_the_chamber():
    with emulators() as bench:
        resource = f"ASRL{bench.plan.instruments['oven'].settings.text('address')}::INSTR"
        chamber = EspecPr3j(resource_path=resource, resource_manager=pyvisa.ResourceManager("@py"))
        assert chamber.get_mode() == OperationMode.STANDBY
        chamber.set_temperature_limits(upper_limit=105.0, lower_limit=5.0)
        chamber.set_target_temperature(85.0)
        chamber.set_mode(OperationMode.CONSTANT)
        status, state = chamber.get_temperature_status(), chamber.get_test_area_state()
        chamber.close()
    assert (status.target_temperature, status.upper_limit, status.lower_limit) == (85, 105, 5)
    assert status.current_temperature == approx(85, abs=0.5)
    assert (state.operation_state, state.number_of_alarms) == (OperationMode.CONSTANT, 0)


def test_gepace_drives_the_regulator():
    with emulators() as bench:
        pace = Pace(TCP("127.0.0.1", int(bench.plan.instruments["regulator"].settings.text("address").split("::")[2])))
        module = pace[1]
        assert pace.idn().startswith("GE Druck,PACE5000,")
        assert (module.src_pressure_rate_mode(), module.src_pressure_rate_overshoot()) == (RateMode.Maximum, True)
        assert module.unit("BAR") == "BAR"
        assert module.src_pressure_rate(20) == 20
        assert module.src_pressure_rate_mode(RateMode.Linear) == RateMode.Linear
        assert module.src_pressure_rate_overshoot(False) is False
        assert module.src_pressure_setpoint(5.5) == 5.5
        assert module.start() is True
        wait_for(lambda: module.pressure() == approx(5.5, abs=0.02))
        assert bench.rig.plants["regulator"].setpoint == 550
        assert module.src_pressure_setpoint(9999) == 5.5
        assert [pace.error()[0], pace.error()[0]] == [-222, 0]
        pace.close()
