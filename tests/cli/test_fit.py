from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

from rigctl.cli.arguments import analysis
from rigctl.life.degradation import PATHS
from rigctl.life.distributions import FAMILIES
from rigctl.life.laws import LAWS
from rigctl.report import fit_plot
from tests.examples import A_ACCELERATED
from tests.plans import PLAN
from tests.support import ROOT

STEEL = [ROOT / "config/example-b.csv", "--dist", "inverse-weibull", "--units", 16, "--model", "temperature=arrhenius"]


def test_a_bare_column_with_everything_asked_of_it(rigctl):
    Path("a.txt").write_text("hours\n" + "\n".join(map(str, A_ACCELERATED)))
    asked = ["--b-life", 1, "--at", "2 d", "--rank", "--goodness", "--regression", "median", "--test-mean", 50]
    found, text = rigctl("fit", "a.txt", "--units", 15, *asked)
    assert found["parameters"]["shape"]["value"] == approx(1.482017)
    law = stats.weibull_min(1.482017, scale=128.1377)
    assert (found["b_lives"][0]["value"], found["at"][0]["reliability"]["value"]) == approx(
        (law.ppf(0.01), law.sf(48)), 1e-5
    )
    assert len(found["ranking"]) == 6
    assert found["anderson_darling"]["p_value"] > 0.05
    assert found["mean_life_test"]["shown"]
    for words in ("15 units, 9 failures, 6 survivors", "90% pivotal", "hazard at 48 h", "Rank regression", "AIC"):
        assert words in text


def test_life_at_use_in_the_users_units_with_a_picture(rigctl, monkeypatch):
    drawn = []
    monkeypatch.setattr(fit_plot, "draw", lambda *given, real=fit_plot.draw: drawn.append(real(*given)) or drawn[-1])
    for panel in (fit_plot.probability, fit_plot.against_stress, fit_plot.against_time):
        monkeypatch.setattr(panel, "CURVE_POINTS", 4)
    found, text = rigctl(
        "fit", *STEEL, "--use", "temperature=22.85 degC", "--use", "temperature=400", "--plot", "b.png"
    )
    assert found["model"]["temperature"]["b"]["value"] == approx(1338.83, abs=0.01)
    assert found["levels"][1]["acceleration_factor"]["value"] == approx(7.3668, abs=1e-4)
    assert found["other_uses"][0]["use"] == {"temperature": 400}
    assert "At 296 K" in text
    assert "far outside the data" in text
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")
    paper, *others = drawn[0].axes
    assert [axes.get_title() for axes in others] == ["Life against stress (arrhenius)", "Reliability", "Hazard"]
    fitted = [line for line in paper.lines if not line.get_label().startswith("_")]
    assert [line.get_label() for line in fitted][:3] == [
        "490 K: 12 of 16 failed",
        "530 K: 12 of 16 failed",
        "Use: 296 K",
    ]
    for line in fitted:  # straight, on this distribution's own paper
        times, heights = line.get_data()
        assert stats.linregress(stats.boxcox(times, 0), heights).slope == approx(6.86921, rel=1e-4)


@pytest.mark.parametrize("dist", ["lognormal", "weibull3", "exponential"])
def test_a_name_with_markup_stays_text_in_a_plot(rigctl, dist):
    Path("$\\x{$<b>.csv").write_text("\n".join(map(str, [210, 225, 260, 340, 520, 900])))
    rigctl("fit", "$\\x{$<b>.csv", "--dist", dist, "--plot", "p.svg")
    assert "$\\x{$&lt;b&gt;.csv" in Path("p.svg").read_text()


def test_a_journal_gives_the_estimates_of_its_status(rigctl, simulate):
    result = simulate()
    found, _ = rigctl("fit", result.journal)
    assert result.status["cells"][0]["estimate"].items() <= found.items()
    other = {"driver": "druck-pace", "address": "TCPIP0::127.0.0.1::10::SOCKET"}
    second = PLAN["cells"][0] | {"name": "low", "sim": {"failure_times": ["5 h", "8 h", "13 h"]}}
    changes = {"instruments.other": other, "cells.1": second, "cells.1.pressure.instrument": "other"}
    model = {"life.model.pressure": "power", "life.use.pressure": "600 kPa", "cells.1.pressure.setpoint": "8 bar"}
    result = simulate(changes | model)
    found, _ = rigctl("fit", result.journal, "--model", "pressure=power", "--use", "pressure=6", "--limits", "auto")
    assert result.status["estimate"].items() <= found.items()


def test_steps_from_a_file(rigctl):
    Path("steps.csv").write_text("end (d),load_kN\n2,1\n3,2\n4,3\n")
    Path("lives.csv").write_text("hours\n30\n45\n52\n60\n66\n70\n74\n77\n80\n85\n")
    found, text = rigctl("fit", "lives.csv", "--steps", "steps.csv", "--model", "load=power", "--dist", "exponential")
    assert found["model"]["load"]["b"]["upper"] < -1
    assert "add --use" in text


def test_no_failure_gives_bounds(rigctl):
    Path("none.csv").write_text("time,status,count\n1000,S,12\n")
    found, text = rigctl("fit", "none.csv", "--shape", 2)
    assert not found["estimable"]
    assert "scale is above 2,283" in text


def test_two_step_and_system(rigctl):
    found, _ = rigctl("two-step", "100=9236", "120=4777", "140=838", "--law", "arrhenius", "--use", 80)
    assert (found["b"], found["uses"][0]["life"]) == approx((811.409, 86_097), rel=1e-5)
    found, _ = rigctl("two-step", "256.85C=559.4", "490K=655.7", "--law", "arrhenius", "--use", "296 K")
    assert found["uses"][0]["acceleration_factors"]["256.85C"] == approx(4.6563, abs=1e-4)
    assert "from test to normal: 4.758" in rigctl("two-step", "test=113.1543", "normal=538.3755")[1]
    found, _ = rigctl("system", "series(0.95, 0.99, parallel(3 * 0.70), parallel(0.75, 0.75), 0.90)")
    assert found["reliability"] == approx(0.77212, abs=1e-5)
    Path("valve.csv").write_text("100\n300\n")
    found, _ = rigctl(
        "system", "k_of_n(2, 3 * valve)", "--part", "valve=valve.csv", "--at", 50, "--dist", "exponential"
    )
    assert found["reliability"] == approx(stats.binom.sf(1, 3, stats.expon.sf(50, scale=200)))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "absent.csv"], "absent.csv: No such file"),
        (["fit", *STEEL, "--confidence", 90], "such as 0.9"),
        (["fit", *STEEL, "--use", "pressure=1"], "no --model names that stress"),
        (["fit", *STEEL, "--use", "temperature=5 bar"], "cannot be converted"),
        (["fit", *STEEL, "--use", "temperature=-5"], "needs stresses above 0"),
        (["fit", *STEEL, "--model", "volts=powr"], "did you mean power?"),
        (["fit", *STEEL, "--model", "volts=power"], "no one column is the stress 'volts'"),
        (["fit", *STEEL, "--goodness"], "without --model"),
        (["fit", *STEEL, "--plot", "x.doc"], "must end in .png"),
        (["two-step", "1=5", "1=6", "--law", "power"], "two different stresses"),
        (["system", "__import__('os').getcwd()"], "cannot read"),
        (["system", "series(1.5)"], "between 0 and 1"),
        (["system", "series(pump)"], "--part pump=FILE"),
    ],
)
def test_bad_input_exits_2_with_its_cause(rigctl, words, message):
    assert message in rigctl(*words, code=2)


def test_the_choices_in_help_are_the_statistics_own():
    assert (tuple(FAMILIES), tuple(LAWS), tuple(PATHS)) == (analysis.DISTRIBUTIONS, analysis.LAWS, analysis.PATHS)
