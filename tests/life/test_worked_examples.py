import json

import pytest
from pytest import approx

from rigctl.life import fit
from rigctl.life.data import LifeData
from rigctl.life.families import LARGEST_EXTREME
from rigctl.life.fitting import fit_data
from rigctl.life.location import LocationSearch
from tests.examples import A_ACCELERATED, A_NORMAL, B_490, B_530, D_50, D_100, stopped

SCALED = [1.2, 2.3, 3.1, 4.4, 5.9]


@pytest.mark.parametrize(
    ("data", "dist", "shape", "scale", "location", "log_likelihood"),
    [
        (stopped(A_ACCELERATED, 15), "weibull", 1.482017, 128.1377, 0, -52.97208),
        (stopped(A_NORMAL, 15), "weibull", 1.923351, 425.1631, 0, -63.24027),
        (stopped(A_ACCELERATED, 15), "weibull3", 1.482017, 128.1377, 0, -52.97208),
        (stopped(A_NORMAL, 15), "weibull3", 1.923351, 425.1631, 0, -63.24027),
        (stopped(B_530, 16), "inverse-weibull", 6.46098, 766.890, 0, -79.25147),
        (stopped(B_530, 16), "inverse-weibull3", 0.93134, 95.914, 639.864, -76.49161),
        (stopped(B_490, 16), "inverse-weibull3", 2.57831, 335.354, 590.776, -79.32978),
        (stopped(D_100, 100), "weibull", 0.434481, 139_489.5, 0, None),
        ((D_100, [1000] * 90), "weibull", 0.396889, 285_019.4, 0, None),
        (([12, 31, 47], [50] * 2000), "weibull", 1.525665, 3549.115, 0, -34.01190),
        (([400], [1000] * 9), "weibull", 1.134247, 7178.932, 0, -10.14057),
        (([210, 225, 260, 340, 520, 900], []), "weibull3", 1.04375, 247.542, 166.281, None),
        (([0, 120, 340, 560, 910], [1000] * 2), "weibull", 1.30982, 933.91, 0, None),
        *[(([t * k for t in SCALED], [6 * k] * 3), "weibull", 1.733703, 6.085879 * k, 0, None) for k in (1, 1e9, 1e-9)],
    ],
)
def test_right_answers(data, dist, shape, scale, location, log_likelihood):
    estimate = fit(*data, dist)
    assert (estimate.shape, estimate.scale, estimate.location) == approx((shape, scale, location), 1e-5, 0)
    if log_likelihood:
        assert estimate.log_likelihood == approx(log_likelihood, abs=1e-5)
    document = json.loads(json.dumps(estimate.to_dict(), allow_nan=False))
    assert document["b10"]["lower"] < document["b10"]["value"] < document["b10"]["upper"]


def test_modified_estimator_for_the_inverse_weibull():
    search = LocationSearch(LARGEST_EXTREME, LifeData.of(*stopped(B_530, 16)))
    assert search.modified() == approx(540.292, abs=1e-3)


def test_departures_from_maximum_likelihood_are_announced():
    assert "held at 0" in fit(*stopped(A_NORMAL, 15), "weibull3").warnings[0]
    assert "modified estimator" in fit([210, 225, 260, 340, 520, 900], [], "weibull3").warnings[0]
    assert "two-parameter" in fit([20, 80, 90, 95, 100, 104], [], "weibull3").warnings[0]
    assert "dead on arrival: 1" in fit([0, 120, 340], [1000]).warnings[0]


@pytest.mark.parametrize(
    ("data", "expected"),
    [(stopped(D_50, 50), (4341, 2764.05, 8001.24)), (stopped(D_100, 100), (7352.94, 4681.85, 13_552.79))],
)
def test_exponential_limits_are_exact(data, expected):
    mean = fit(*data, "exponential").mean_life()
    assert (mean.value, mean.lower, mean.upper) == approx(expected, abs=0.01)


@pytest.mark.parametrize("dist", ["weibull", "inverse-weibull", "lognormal", "weibull3"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"failures": [900], "survivors": [300, 450, 600, 750]}, "one failure"),
        ({"failures": [], "survivors": [1000] * 12}, "no unit has failed"),
        ({"failures": []}, "no unit has failed"),
        ({"failures": [168] * 4}, "at one time"),
        ({"failures": [], "survivors": [100], "intervals": [(50, 150), (90, 200)]}, "at one time"),
        ({"failures": [], "intervals": [(0, 150), (0, 200)]}, "first seen"),
    ],
)
def test_not_estimable(dist, data, cause):
    estimate = fit(**data, dist=dist)
    assert not estimate.estimable
    assert estimate.shape is estimate.scale is estimate.log_likelihood is None
    assert cause in estimate.to_dict()["cause"]
    with pytest.raises(ValueError, match="not estimable"):
        estimate.b_life()


def test_what_can_be_said_without_an_estimate():
    assert fit([900], [300, 450, 600, 750], "exponential").scale == approx(3000)
    assert fit([], [1000] * 12).to_dict()["bounds"] == {"exponential_mean_above": approx(5211.53, abs=0.01)}


def test_inverse_weibull_mean_may_not_exist():
    assert fit(*stopped(B_530, 16), "inverse-weibull3").mean_life().value is None
    mean = fit([10, 14, 30, 55], [], "inverse-weibull").mean_life()
    assert mean.lower < mean.value
    assert mean.upper is None


def test_arrhenius_across_both_steel_levels():
    data = LifeData.join(
        [LifeData.of(*stopped(times, 16), stresses={"temperature": k}) for times, k in ((B_530, 530), (B_490, 490))]
    )
    use, hot = (
        fit_data(data, "inverse-weibull", model={"temperature": "arrhenius"}, use={"temperature": kelvin})
        for kelvin in (296, 530)
    )
    assert use.shape == approx(6.86921, abs=1e-5)
    assert use.log_likelihood == approx(-158.97017, abs=1e-5)
    assert use.to_dict()["model"]["temperature"]["b"]["value"] == approx(1338.83, abs=0.01)
    assert use.scale / hot.scale == approx(7.3668, abs=1e-4)


def test_a_level_with_no_failure_counts_but_one_level_of_failures_is_not_enough():
    cool = LifeData.of([], [1000] * 6, stresses={"temperature": 358.15})
    warm = LifeData.of([620, 880], [1000] * 4, stresses={"temperature": 378.15})
    hot = LifeData.of([150, 240, 310, 420, 560], [1000], stresses={"temperature": 398.15})
    model = {"temperature": "arrhenius"}
    estimate = fit_data(LifeData.join([cool, warm, hot]), model=model)
    assert (estimate.shape, estimate.log_likelihood) == approx((1.654949, -53.42863), abs=1e-5)
    energy = estimate.to_dict()["model"]["temperature"]["activation_energy_ev"]
    assert energy["value"] == approx(0.849261, abs=1e-6)
    assert "one level of temperature" in fit_data(LifeData.join([cool, hot]), model=model).cause


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failures": [1, -2]}, "failures: -2.0 is not a time"),
        ({"failures": [1], "survivors": [float("nan")]}, "survivors: nan is not a time"),
        ({"failures": ["soon"]}, "sequence of numbers"),
        ({"failures": 3}, "flat sequence"),
        ({"failures": [1], "intervals": [(5, 2)]}, "ends before it starts"),
        ({"failures": [1], "dist": "gamma"}, "choose from exponential"),
    ],
)
def test_bad_input_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(**arguments)
