"""Modes, groups, entry ages, known laws and the estimates with no distribution, against surpyval and SciPy."""

import math
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from rigctl import life
from rigctl.life import LifeData, Step
from rigctl.life.laws import KELVIN_PER_EV

with warnings.catch_warnings(action="ignore"):
    import surpyval

pytestmark = pytest.mark.filterwarnings("ignore")


def two_modes(seed, units=40):
    rng = np.random.default_rng(seed)
    early = 900 * rng.weibull(0.8, units)
    worn = 500 * rng.weibull(4, units)
    times = np.minimum(np.minimum(early, worn), 560)
    modes = np.where(times == early, "early", np.where(times == worn, "worn", ""))
    parts = [LifeData.of(times[modes == mode], mode=mode) for mode in ("early", "worn")]
    return LifeData.join([*parts, LifeData.of([], times[modes == ""])]), times, modes


@pytest.mark.parametrize("seed", range(3))
def test_each_mode_agrees_with_surpyval_and_any_mode_with_their_product(seed):
    data, times, modes = two_modes(seed)
    found = life.fit_modes(data)
    peers = {mode: surpyval.Weibull.fit(x=times, c=(modes != mode).astype(int)) for mode in ("early", "worn")}
    for mode, peer in peers.items():
        assert (found.modes[mode].scale, found.modes[mode].shape) == approx(tuple(peer.params), rel=1e-3)

    def reliability(time):
        return math.prod(stats.weibull_min.sf(time, each.shape, scale=each.scale) for each in found.modes.values())

    assert reliability(found.b_life(10).value) == approx(0.9, rel=1e-9)
    assert found.mean_life().value == approx(integrate.quad(reliability, 0, 3000, limit=200)[0], rel=1e-6)
    assert found.reliability(300).value == approx(reliability(300))
    assert found.hazard(300).value == approx(sum(each.hazard(300).value for each in found.modes.values()))
    b10 = found.b_life(10)
    assert found.reliability(b10.lower).lower == approx(0.9, rel=1e-4)
    assert found.reliability(b10.upper).upper == approx(0.9, rel=1e-4)


def test_a_mode_with_no_estimate_is_not_left_out():
    data = LifeData.join([LifeData.of([100, 180, 260], mode="seal"), LifeData.of([300], mode="crack")])
    found = life.fit_modes(data)
    assert not found.modes["crack"].estimable
    assert found.b_life(10) == life.fit([100, 180, 260, 300]).b_life(10)
    assert "no estimate for crack" in found.to_dict()["warnings"][0]


def truncated(seed):
    rng = np.random.default_rng(seed)
    lives = 100 * rng.weibull(2, 90)
    entry = rng.uniform(0, 70, 90) * (rng.random(90) < 0.8)
    lives, entry = lives[lives > entry].round(2), entry[lives > entry].round(3)
    failed = lives < 140
    order = np.argsort(~failed, kind="stable")
    return np.minimum(lives, 140)[order], failed[order], entry[order]


@pytest.mark.parametrize(("dist", "name"), [("weibull", "Weibull"), ("lognormal", "LogNormal")])
@pytest.mark.parametrize("seed", range(3))
def test_left_truncation_agrees_with_surpyval(dist, name, seed):
    times, failed, entry = truncated(seed)
    first, second = getattr(surpyval, name).fit(x=times, c=(~failed).astype(int), tl=entry).params
    found = life.fit(times[failed], times[~failed], dist, entry=entry)
    assert (found.shape, found.scale) == approx((second, first if dist == "weibull" else math.exp(first)), rel=1e-3)
    assert found.shape_limits().lower < found.shape < found.shape_limits().upper


def test_an_exponential_life_counts_only_the_time_that_was_watched():
    assert life.fit([30, 50], [90], "exponential", entry=[10, 20, 40]).scale == approx(50)
    bounds = life.fit([], [90], "exponential", entry=40).to_dict()["bounds"]
    assert bounds["exponential_mean_above"] == approx(50 / math.log(10))


def test_entry_ages_that_leave_no_maximum_give_no_estimate():
    assert not life.fit([10.1, 10.2, 10.3], [1000, 5000, 9000], entry=10).estimable


@pytest.mark.parametrize("seed", range(3))
def test_kaplan_meier_agrees_with_surpyval_and_scipy(seed):
    times, failed, entry = truncated(seed)
    found = life.kaplan_meier(LifeData.of(times[failed], times[~failed], entry=entry))
    peer = surpyval.KaplanMeier.fit(x=times, c=(~failed).astype(int), tl=entry)
    assert found.reliability == approx(peer.sf(found.times))

    plain = life.kaplan_meier(LifeData.of(times[failed], times[~failed]))
    survival = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    limits = survival.confidence_interval(0.9, method="log-log")
    assert plain.lower == approx(limits.low.evaluate(plain.times))
    assert plain.upper == approx(limits.high.evaluate(plain.times))
    assert plain.at(0).value == 1


@pytest.mark.parametrize("with_entry", [False, True])
def test_turnbull_is_kaplan_meier_for_exact_times(with_entry):
    times, failed, entry = truncated(1)
    data = LifeData.of(times[failed], times[~failed], entry=entry if with_entry else None)
    found = life.turnbull(data)
    expected = life.kaplan_meier(data)
    assert found.times == approx(expected.times)
    assert found.reliability == approx(expected.reliability, abs=1e-7)
    assert found.lower == approx(expected.lower, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_turnbull_agrees_with_surpyval(seed):
    rng = np.random.default_rng(seed)
    lives = 100 * rng.weibull(1.5, 60)
    period = rng.choice([20, 30, 50], 60)
    starts = lives // period * period
    failed = lives < 150
    intervals = np.column_stack([starts, starts + period])[failed]
    survivors = [150.0] * int((~failed).sum())
    found = life.turnbull(LifeData.of([], survivors, intervals.tolist()))
    peer = surpyval.Turnbull.fit(
        x=[*intervals.tolist(), *survivors],
        c=[2] * len(intervals) + [1] * len(survivors),
        turnbull_estimator="Kaplan-Meier",
        max_iter=100_000,
    )
    assert found.reliability == approx(peer.sf(found.times), abs=1e-3)


def test_groups_against_a_profile_by_scipy():
    rng = np.random.default_rng(4)
    lots = {"A": 100 * rng.weibull(2, 15), "B": 170 * rng.weibull(2.5, 12)}
    found = life.compare_groups({name: LifeData.of(times) for name, times in lots.items()})

    def best(times):
        return stats.weibull_min.logpdf(times, *stats.weibull_min.fit(times, floc=0)).sum()

    apart = best(lots["A"]) + best(lots["B"])
    assert found.same_life_p == approx(stats.chi2.sf(2 * (apart - best(np.concatenate([*lots.values()]))), 2), rel=1e-3)

    def profile(ratio):
        def loss(logs):
            shape_a, shape_b, scale = np.exp(logs)
            of_a = stats.weibull_min.logpdf(lots["A"], shape_a, scale=scale).sum()
            return -of_a - stats.weibull_min.logpdf(lots["B"], shape_b, scale=scale * ratio).sum()

        return -optimize.minimize(loss, np.log([2, 2, 100]), method="Nelder-Mead").fun

    ratio = found.scale_ratio("B", to="A")
    assert [2 * (apart - profile(end)) for end in (ratio.lower, ratio.upper)] == approx([2.7055] * 2, abs=2e-3)
    assert found.b_life_ratio("B", "A").value == approx(
        found.groups["B"].b_life().value / found.groups["A"].b_life().value
    )


def test_a_lot_with_no_failure_can_still_be_shown_to_differ():
    found = life.compare_groups({"old": LifeData.of([50, 80, 120, 170, 200]), "new": LifeData.of([], [500] * 5)})
    assert found.same_life_p < 0.01
    assert found.to_dict()["ratios"] == {}


HOT = LifeData.join(
    [
        LifeData.of([620, 880], [1000] * 4, stresses={"temperature": 378.15, "volts": 5}),
        LifeData.of([150, 240, 310, 420], [1000], stresses={"temperature": 398.15, "volts": 5}),
        LifeData.of([90, 130, 210], stresses={"temperature": 398.15, "volts": 7}),
    ]
)
STEPS = [Step(0, {"temperature": 360, "volts": 5}), Step(200, {"temperature": 390, "volts": 5})]
STEPS.append(Step(300, {"temperature": 390, "volts": 7}))
STEPPED = LifeData.of([120, 190, 215, 240, 255, 280, 302, 305, 311, 318], [320])


@pytest.mark.parametrize(("data", "steps"), [(HOT, ()), (STEPPED, STEPS)])
@pytest.mark.parametrize("names", [["temperature"], ["temperature", "volts"]])
def test_a_known_law_at_its_fitted_value_gives_the_same_fit(data, steps, names):
    options = {"model": {"temperature": "eyring", "volts": "power"}, "use": {"temperature": 330, "volts": 3}}
    free = life.fit_data(data, steps=steps, shape=2, **options)
    known = {name: free.to_dict()["model"][name]["b"]["value"] for name in names}
    held = life.fit_data(data, steps=steps, shape=2, known=known, **options)
    assert (held.scale, held.log_likelihood) == approx((free.scale, free.log_likelihood), rel=1e-4)
    other = {"temperature": 350, "volts": 4}
    assert held.at(other).scale == approx(free.at(other).scale, rel=1e-4)
    assert held.acceleration_factor(other).value == approx(free.acceleration_factor(other).value, rel=1e-4)


def test_data_that_contradicts_a_known_energy_is_warned_of():
    known = {"temperature": 0.05 * KELVIN_PER_EV}
    found = life.fit_data(HOT, model={"temperature": "arrhenius"}, use={"temperature": 330}, known=known)
    assert "do not follow the known law" in found.warnings[0]


@pytest.mark.parametrize(
    ("path", "curve", "threshold", "expected"),
    [
        ("linear", lambda t: 3 + 0.02 * t, 10, 350),
        ("linear", lambda t: 100 - 0.1 * t, 85, 150),
        ("proportional", lambda t: -0.02 * t, -10, 500),
        ("exponential", lambda t: 100 * np.exp(-t / 400), 70, -400 * math.log(0.7)),
        ("power", lambda t: 0.5 * t**0.5, 10, 400),
        ("power", lambda t: -0.5 * t**0.5, -10, 400),
        ("linear", lambda t: 3 - 0.02 * t, 10, None),
        ("linear", lambda t: 0.1 + 0 * t, 10, None),
    ],
)
def test_a_path_reaches_its_threshold_or_never_does(path, curve, threshold, expected):
    times = np.linspace(0, 100, 6)
    found = life.project(times, curve(times), threshold, path)
    assert found.time == approx(expected)
    assert found.values(times[1:]) == approx(curve(times[1:]))
    assert found.is_long_extrapolation == ((expected or 0) > 200)


def test_a_rank_regression_keeps_an_assumed_shape():
    times = np.array([120.0, 260, 340, 410])
    found = life.rank_regression(LifeData.of(times), shape=3)
    heights = np.log(-np.log1p(-(np.arange(1, 5) - 0.3) / 4.4))
    assert (found.shape, found.scale) == approx((3, np.exp(np.mean(np.log(times) - heights / 3))))
