"""A plan as a journal stores it, at the start and in each amendment."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rigctl.analysis.risks import design_of
from rigctl.base.errors import PlanError
from rigctl.domain import events
from rigctl.plan.changes import differences
from rigctl.plan.files import read_source
from rigctl.plan.model import Plan

MOST_DIFFERENCES = 5


def stored_source(plan: Plan, mode: events.Mode) -> dict[str, Any]:
    source = asdict(plan.source)
    if mode != "sim":
        # A resume may start in any folder, so the journal needs full paths.
        for key in ("file", "rig_file"):
            if source[key]:
                source[key] = str(Path(source[key]).resolve())
    return source


def stored_design(plan: Plan) -> dict[str, Any] | None:
    design = design_of(plan)
    if design is None:
        return None
    # Going through JSON gives the design exactly as a reader of the journal will find it.
    return dict(json.loads(json.dumps(asdict(design))))


def edited_file_warnings(plan: Plan, journal: Path) -> list[str]:
    """For a resume: a warning if the plan's file no longer has the plan that is in force."""
    file = plan.source.file
    if not Path(file).is_file():
        return []
    try:
        changes = differences(plan.source.values, read_source(file).values)
    except PlanError:
        changes = ["it can no longer be read"]
    if not changes:
        return []
    listed = "; ".join(changes[:MOST_DIFFERENCES])
    if len(changes) > MOST_DIFFERENCES:
        listed += f"; and {len(changes) - MOST_DIFFERENCES} more"
    return [
        f"{file} differs from the plan in force, and is not used ({listed}). "
        f"To use it, run `rigctl amend {journal} {file} --why TEXT`."
    ]
