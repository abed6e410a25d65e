"""Are the stored boundaries of the sequential test those that the plan asks for?"""

from rigctl.domain.state import State
from rigctl.journal.audit.mismatch import nearly_equal, require
from rigctl.life.planning.design import SEARCHED_KINDS, by_formula

NOT_THE_PLANS = "these are not the plan's boundaries"


def check_boundaries(state: State) -> None:
    """Those that were found by simulation are taken as stored: another NumPy may draw other numbers."""
    stored = state.boundaries
    require((stored is None) == (state.plan.stop.sprt is None), NOT_THE_PLANS)
    if stored is None:
        return
    kind = "wald"
    if state.design:
        kind = state.design["kind"]
    asked = state.plan.stop.boundaries
    is_fallback = asked in SEARCHED_KINDS and kind in ("calibrated", "wald")
    require(kind == asked or is_fallback, NOT_THE_PLANS)

    expected = stored
    if kind not in SEARCHED_KINDS:
        expected = by_formula(state.plan.trial, kind)
    found: list[float | None] = [stored.truncated_at]
    wanted = [expected.truncated_at]
    if not state.amendments:
        found += [state.started.accept_at, state.started.reject_at]
        wanted += expected.at(0, 0)
    for failures in range(max(len(stored.accept), len(expected.accept))):
        found += stored.at(failures, 0)
        wanted += expected.at(failures, 0)
    require(all(map(nearly_equal, found, wanted)), NOT_THE_PLANS)
