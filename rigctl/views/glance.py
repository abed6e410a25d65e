"""What an operator sees of a test, in words. The page and the terminal show the same."""

from rigctl.base.quantities import HOUR_S, show_duration
from rigctl.views import wording
from rigctl.views.ages import cell_age_text, estimate_stress_text, life_suffix
from rigctl.views.attention import DOOR_TEXTS, door_of, troubles
from rigctl.views.documents.page import AlarmLine, EstimateLines, GapLine, Glance, Overview, RigState
from rigctl.views.documents.status import CONTROLLED, StatusDocument
from rigctl.views.estimate_text import estimate_lines
from rigctl.views.forecast import end_text, forecast_lines


def glance(status: StatusDocument) -> Glance:
    """It is made from a status alone, so that a rig on another PC has one too.

    A status from a broker may hold anything. `int` and `str` make sure of the values that are passed on.
    """
    word, cause = wording.headline(status)
    rig, *read_back = wording.rig_lines(status)
    cells = status["cells"]
    oldest_cell = max(cells, key=lambda cell: cell["age"])
    return Glance(
        name=wording.title(status),
        word=word,
        cause=cause[0].upper() + cause[1:],
        detail=wording.detail_text(status),
        danger=wording.danger_lines(status),
        remarks=wording.remark_lines(status),
        qualified=bool(status.get("remarks")),
        final=status["state"] == "finished",
        stale=_stale_warning(status),
        rig=rig,
        rig_state=_rig_state(status),
        read_back=[line.strip() for line in read_back],
        time=show_duration(max(cell["hours"] for cell in cells) * HOUR_S),
        age=cell_age_text(status, oldest_cell),
        ageing=any(cell["on_stress"] for cell in cells),
        failed=sum(len(cell["failures"]) for cell in cells),
        units=sum(cell["units"] for cell in cells),
        unwatched=sum(len(cell["unwatched"]) for cell in cells),
        forecast=forecast_lines(status) + wording.demonstrated_lines(status),
        end=end_text(status),
        troubles=troubles(status),
        door=door_of(status),
        door_text=DOOR_TEXTS[door_of(status)],
        amendments=[wording.amendment_text(amendment) for amendment in reversed(status.get("amendments", []))],
        sprt=wording.sprt_lines(status),
        alarms=_alarms(status),
        open_alarms=int(status["open_alarms"]),
        gaps=_gaps(status),
        estimates=_estimates(status),
    )


def overview(whole: Glance) -> Overview:
    """The part of a glance that an overview needs. With hundreds of rigs, the rest is too much to send."""
    return Overview(
        name=whole["name"],
        word=whole["word"],
        stale=whole["stale"],
        final=whole["final"],
        rig=whole["rig"],
        rig_state=whole["rig_state"],
        time=whole["time"],
        failed=whole["failed"],
        units=whole["units"],
        unwatched=whole["unwatched"],
        open_alarms=whole["open_alarms"],
        qualified=whole["qualified"],
        troubles=whole["troubles"],
        end=whole["end"],
    )


def _stale_warning(status: StatusDocument) -> str | None:
    if status["state"] == "interrupted" and status["reason"] == "crash":
        return "The controller is dead or out of touch. Nothing here is live."
    return None


def _rig_state(status: StatusDocument) -> RigState:
    if status["state"] in CONTROLLED and not status.get("unsafe"):
        return "controlled"
    if not status["safe"]:
        return "unsafe"
    if status.get("cautions"):
        return "caution"
    return "safe"


def _alarms(status: StatusDocument) -> list[AlarmLine]:
    return [AlarmLine(number=int(alarm["number"]), text=str(alarm["text"])) for alarm in reversed(status["alarms"])]


def _gaps(status: StatusDocument) -> list[GapLine]:
    return [
        GapLine(number=int(gap["number"]), text=wording.gap_text(gap), creditable=gap["creditable"])
        for gap in reversed(status["gaps"])
    ]


def _estimates(status: StatusDocument) -> list[EstimateLines]:
    suffix = life_suffix(status)
    estimates = []
    for cell in status["cells"]:
        title = f"{cell['name']}, {estimate_stress_text(status)}"
        lines = estimate_lines(cell["estimate"], suffix) + wording.by_mode_lines(status, cell.get("by_mode"))
        estimates.append(EstimateLines(title=title, lines=lines + wording.projected_lines(status, cell)))
    if status["estimate"]:
        title = "All cells, at the use stress"
        lines = estimate_lines(status["estimate"], suffix) + wording.by_mode_lines(status, status.get("by_mode"))
        estimates.append(EstimateLines(title=title, lines=lines))
    return estimates
