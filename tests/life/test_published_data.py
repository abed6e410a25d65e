"""Published data sets, read from their files, against the answers of R's survreg."""

import json
import math

import pytest
from pytest import approx

from rigctl.analysis.readers.gather import gather
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.life import Step, fit_data
from tests.support import ROOT

FOLDER = ROOT.parent / "shared" / "life-data"
Z_95 = 1.959963985


@pytest.fixture
def expected():
    if not FOLDER.is_dir():
        pytest.skip("the published data sets are not part of the project; put them in ../shared/life-data")
    return json.loads((FOLDER / "expected.json").read_text())["datasets"]


@pytest.mark.parametrize(
    "name",
    ["device_a", "ic_device", "insulating_fluid", "shock_absorber", "bearing_cage", "ball_bearings", "nist_weibull"],
)
def test_every_fit_matches_survreg(expected, name):
    known = expected[name]
    use = known.get("use_stress", {})
    source = gather([FOLDER / known["file"]], ReadingOptions(list(use)))
    assert (source.data.units, source.data.failures) == (known["units"], known["failures"])
    at = {stress: scale.for_law(*use.values()) for stress, scale in source.scales.items()}
    for label, right in known["fits"].items():
        dist, _, law = label.replace("inverse_", "inverse-").partition("_")
        estimate = fit_data(source.data, dist, model=dict.fromkeys(at, law), use=at, limits="wald")
        assert estimate.log_likelihood == approx(right["loglik"], abs=1e-6), label
        assert estimate.shape == approx(right["sigma"] if dist == "lognormal" else 1 / right["sigma"], rel=1e-5)
        b10 = estimate.b_life(10, 0.95)
        assert [b10.value, b10.lower, b10.upper] == approx([*right["b10"].values()], rel=1e-4), label
        for fitted in estimate.to_dict(0.95).get("model", {}).values():
            slope, key = fitted.get("activation_energy_ev", fitted["b"]), list(right["coef"])[1]
            assert slope["value"] == approx(right["coef"][key], rel=1e-4)
            assert (slope["upper"] - slope["value"]) / Z_95 == approx(right["se"][key], rel=1e-3)


@pytest.mark.parametrize("name", ["shock_absorber", "ball_bearings", "nist_weibull"])
def test_three_parameter_fits(expected, name):
    data = gather([FOLDER / expected[name]["file"]], ReadingOptions()).data
    for label, known in expected[name]["three_parameter"].items():
        best = known["local_maximum"]
        right = best if best and best["location"] >= 0 else known["at_location_zero"]
        estimate = fit_data(data, label.replace("_3p", "3").replace("_", "-"))
        assert estimate.log_likelihood == approx(right["loglik"], abs=1e-6)
        found = [estimate.shape, estimate.scale, estimate.location]
        assert found == approx([right["shape"], right["scale"], right["location"]], rel=1e-4)


def test_step_stress(expected):
    known = expected["step_stress_voltage"]
    [right] = known["fits"].values()
    steps = [Step(step["start"], {"voltage": step["voltage_V"]}) for step in known["profile"]]
    data = gather([FOLDER / known["file"]], ReadingOptions()).data
    estimate = fit_data(data, model={"voltage": "power"}, steps=steps, use={"voltage": 2}, limits="wald")
    assert estimate.log_likelihood == approx(right["loglik"], abs=1e-6)
    found = [-estimate.to_dict()["model"]["voltage"]["b"]["value"], estimate.shape, estimate.scale]
    assert found == approx([right["exponent"], right["shape"], right["scale_at_2V"]], rel=1e-4)
    assert estimate.mean_life().value == approx(right["mean_at_2V"], rel=1e-4)
    assert estimate.b_life(10, 0.8).lower == approx(right["b10_lower_one_sided_90"], rel=1e-3)
    shape = estimate.shape_limits(0.95)
    assert shape.value * math.log(shape.upper / shape.value) / Z_95 == approx(right["se_shape"], rel=2e-3)
