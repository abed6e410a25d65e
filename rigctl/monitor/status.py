"""The status document, and the exit code that goes with it. Scripts depend on both."""

import math
from pathlib import Path
from typing import Any

from rigctl.base.locks import Lock
from rigctl.base.quantities import HOUR_S
from rigctl.control.stopping import log_ratio
from rigctl.journal import events
from rigctl.journal.cell import CellState
from rigctl.journal.reader import read_state
from rigctl.journal.state import State
from rigctl.life.estimate import Estimate
from rigctl.monitor.estimates import BIASED, cell_estimate, model_estimate
from rigctl.monitor.forecast import forecast

Document = dict[str, Any]

DEAD = events.Interrupted("crash", "the controller is not running, and did not say why it stopped")


def read_status(journal: Path) -> Document:
    lock = Lock.for_journal(journal)
    alive = lock.is_held()  # asked first: a controller that ends in between has finished its journal
    return status(read_state(journal), alive or lock.is_held())


def status(state: State, alive: bool) -> Document:
    """`alive` says whether a controller has the journal now."""
    decision, interrupted = state.decision, state.interrupted
    if alive and not state.safety:
        phase = "paused" if state.paused else "running"
    elif decision and state.safety:
        phase = "finished"
    else:
        phase, interrupted = "interrupted", interrupted or DEAD
    ending = decision or interrupted
    across = model_estimate(state)
    estimates = {name: cell_estimate(state, cell) for name, cell in state.cells.items()}
    return {
        "name": state.plan.name,
        "mode": state.started.mode,
        "state": phase,
        "verdict": decision.verdict if decision else None,
        "reason": ending.reason if ending else None,
        "detail": ending.detail if ending else state.paused,
        "safe": state.safe,
        "instruments": {name: _instrument(state, name) for name in (*state.plan.stresses, *state.plan.sensors)},
        "sprt": _sprt(state),
        "forecast": None if decision else forecast(state, estimates),
        "cells": [
            _cell(state, state.cells[name], found, phase in ("running", "paused")) for name, found in estimates.items()
        ],
        "estimate": _estimate(state, across) if across else None,
    }


def exit_code(document: Document) -> int:
    if not document["safe"]:
        return 5
    return {"accept": 0, "complete": 0, "reject": 3, None: 4}[document["verdict"]]


def _instrument(state: State, name: str) -> Document:
    confirmed, unconfirmed = (state.safety.confirmed, state.safety.unconfirmed) if state.safety else ({}, {})
    return {
        "identity": state.identities.get(name),
        "safe": name in confirmed if name in state.plan.stresses else None,
        "read_back": confirmed.get(name) or unconfirmed.get(name),
    }


def _sprt(state: State) -> Document | None:
    if not (levels := state.levels()):
        return None
    ratio, design = log_ratio(state), state.started.design
    return {
        "log_ratio": ratio if math.isfinite(ratio) else None,
        "accept_at": levels[0],
        "reject_at": levels[1],
        "boundaries": design["kind"] if design else "wald",
        "true_alpha": design["alpha"]["value"] if design else None,
        "true_beta": design["beta"]["value"] if design else None,
    }


def _cell(state: State, cell: CellState, estimate: Estimate, running: bool) -> Document:
    failures = sorted(cell.failures.values(), key=lambda failure: failure.start_s + failure.age_s)
    return {
        "name": cell.cell.name,
        "units": len(cell.living) + len(cell.failures) + len(cell.withdrawn),
        "hours": cell.time_s / HOUR_S,
        "on_stress": running and cell.on_stress,
        "ended": cell.ended,
        "failures": [
            {"unit": f.unit, "hours": f.age_s / HOUR_S, "hours_lower": f.lower_s and f.lower_s / HOUR_S}
            for f in failures
        ],
        "withdrawn": [{"unit": unit.unit, "hours": unit.age_s / HOUR_S} for unit in cell.withdrawn.values()],
        "suspect": [cell.name_at(unit) for unit in cell.cell.units if unit in cell.suspects],
        "unwatched": [cell.name_at(unit) for unit in cell.cell.units if unit in cell.unwatched],
        "estimate": _estimate(state, estimate),
    }


def _estimate(state: State, estimate: Estimate) -> Document:
    document = estimate.to_dict()
    if estimate.estimable and state.decision and state.decision.reason == "sprt":
        document["warnings"].append(BIASED)
    return document
