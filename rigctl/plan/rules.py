"""[life] and [stop]: what is estimated, and what ends the test."""

import math

from rigctl.base.quantities import CYCLE
from rigctl.base.settings import Settings
from rigctl.life.distributions import FAMILIES, has_location
from rigctl.life.handbook import TABLES
from rigctl.life.laws import LAWS
from rigctl.life.sequential import Sprt
from rigctl.plan.lives import parse_constants, parse_distribution
from rigctl.plan.model import Cell, LifeModel, Stop
from rigctl.plan.stresses import LEVELS, level

KINDS = ("wald", "calibrated", "optimal", "handbook", *TABLES)
CLOSEST_RATES = 1.1
"""Closer hypotheses need thousands of failures, and a boundary for each."""


def counts_cycles(table: Settings) -> bool:
    return table.choice("count", ("hours", "cycles"), "hours") == "cycles"


def parse_life(table: Settings, cells: tuple[Cell, ...]) -> LifeModel:
    table.only("distribution", "model", "use", "known", "count")
    distribution = table.choice("distribution", FAMILIES, "weibull")
    model, use = table.table("model", required=False), table.table("use", required=False)
    model.only(*LEVELS)
    laws = {kind: model.choice(kind, LAWS) for kind in model.values}
    known = parse_constants(table.table("known", required=False))
    if laws and not known and has_location(distribution):
        raise table.error("model", f'needs a distribution with no location, such as "{distribution[:-1]}"')
    for kind in laws:
        stresses = [stress for cell in cells for stress in cell.stresses if stress.kind == kind]
        levels = {stress.target.setpoint for stress in stresses}
        varies = len(levels) > 1 or any(stress.profile for stress in stresses)
        if len(stresses) < len(cells) or not (varies or known):
            raise model.error(kind, f"needs a {kind} in every cell, and at least two different ones")
    if "use" in table and not laws:
        raise table.error("use", 'needs a life-stress law; add one such as model = { pressure = "power" }')
    use.only(*laws)
    at_use = {kind: level(use, kind, kind)[0] for kind in laws if "use" in table}
    life = LifeModel(distribution, laws, at_use, known, counts_cycles(table))
    for key, constants in [("known", known), *(("model", cell.sim.constants) for cell in cells if cell.sim)]:
        if constants and not (constants.keys() == at_use.keys() and not life.in_cycles):
            raise table.error(
                key, "constants need life in hours, and a model, a use stress and a b for the same stresses"
            )
    if known and any(cell.acceleration != 1 for cell in cells):
        raise table.error("known", "gives the acceleration of every cell, so leave out their own")
    profiles = {tuple((s.kind, s.target.setpoint, s.profile) for s in cell.stresses) for cell in cells}
    if laws and not known and _is_stepped(cells) and (len(profiles) > 1 or life.in_cycles):
        raise table.error("model", "to fit a law across steps, all cells need the same steps, and life in hours")
    return life


def _is_stepped(cells: tuple[Cell, ...]) -> bool:
    return any(stress.profile for cell in cells for stress in cell.stresses)


def parse_stop(table: Settings, cells: tuple[Cell, ...], life: LifeModel, replacing: bool) -> Stop:
    table.only("failures", "max_time", "max_cycles", "sprt")
    if not table.values:
        raise table.error("", "the test would never end; add [stop] with failures, max_time or [stop.sprt]")
    failures = table.integer("failures") if "failures" in table else None
    smallest = min(cells, key=lambda cell: len(cell.units))
    if failures and not replacing and failures > len(smallest.units):
        count = len(smallest.units)
        raise table.error(
            "failures",
            f"{failures} is more than the {count} units of cell {smallest.name!r}; use 1 to {count}",
        )
    max_time_s = table.seconds("max_time") if "max_time" in table else None
    max_age = table.integer("max_cycles") * CYCLE.factor if "max_cycles" in table else None
    periods = {stress.cycle.period_s for cell in cells for stress in cell.stresses if stress.cycle}
    if max_age and not (life.in_cycles and len(periods) == 1):
        raise table.error("max_cycles", 'needs count = "cycles" in [life], and cycles of one length in all cells')
    if "sprt" not in table:
        return Stop(failures, max_time_s, None, max_age=max_age)
    if _is_stepped(cells) and not life.known:
        raise table.error("sprt", "under steps of stress, ages need a law: give [life] a model, a use stress and known")
    test = table.table("sprt")
    sprt = _sprt(test, life)
    if replacing and (sprt.good.location or sprt.bad.location):
        raise test.error("good" if sprt.good.location else "bad", "with replace_failed, a life can have no location")
    return Stop(failures, max_time_s, sprt, _boundaries(test, sprt), max_age)


def _boundaries(table: Settings, sprt: Sprt) -> str:
    kind, ratio = table.choice("boundaries", KINDS, "wald"), sprt.hazard_ratio
    if kind in ("wald", "calibrated"):
        return kind
    if ratio is None:
        raise table.error(
            "boundaries",
            f'{kind} needs exponential or Weibull lives, with one shape and location for both; use "calibrated"',
        )
    if ratio < CLOSEST_RATES:
        raise table.error(
            "boundaries",
            f'{kind} needs a bad lot that fails at least {CLOSEST_RATES} times as fast as a good one; use "calibrated"',
        )
    if (plan := TABLES.get(kind)) and not (
        sprt.alpha == sprt.beta == plan.risk and abs(ratio / plan.ratio - 1) < 0.005
    ):
        raise table.error(
            "boundaries",
            f"{kind} is for alpha = beta = {plan.risk:g} and a good mean life {plan.ratio:g} times the bad one, not "
            f'{sprt.alpha:g}, {sprt.beta:g} and {ratio:.4g}; change those, or use "handbook"',
        )
    return kind


def _sprt(table: Settings, life: LifeModel) -> Sprt:
    table.only("alpha", "beta", "good", "bad", "boundaries")
    alpha, beta = table.number("alpha", above=0), table.number("beta", above=0)
    if alpha + beta >= 1:
        raise table.error(
            "alpha",
            f"alpha + beta is {alpha + beta:g} and must be below 1; they are chances, such as 0.05 and 0.10",
        )
    good, bad = (parse_distribution(table.table(key), life.distribution, life.in_cycles) for key in ("good", "bad"))
    ratios = [good.quantile(p) / (bad.quantile(p) or math.inf) for p in (0.001, 0.1, 0.5, 0.9)]
    if all(math.isclose(ratio, 1) for ratio in ratios):
        raise table.error("bad", "is the same as good, so no test can tell them apart; give bad a shorter life")
    if all(ratio < 1 for ratio in ratios):
        raise table.error("bad", "is a longer life than good, so good lots would be rejected; swap the two")
    return Sprt(good, bad, alpha, beta)
