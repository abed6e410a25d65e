"""The top of a report: the verdict, and the facts that it rests on."""

from collections.abc import Sequence
from typing import NamedTuple

from rigctl.base.quantities import HOUR_S, show_duration
from rigctl.base.text import count_text
from rigctl.domain import events
from rigctl.domain.state import State
from rigctl.journal.rows import HeadRow
from rigctl.life.distributions import Life
from rigctl.life.planning.design import design
from rigctl.life.planning.risks import Risk
from rigctl.life.sequential import Sprt
from rigctl.views import wording
from rigctl.views.ages import life_suffix
from rigctl.views.documents.status import StatusDocument
from rigctl.views.estimate_text import number
from rigctl.views.event_text import short_utc_text
from rigctl.views.follower import Entry
from rigctl.views.report_text.blocks import Table, Text, TextBlock
from rigctl.views.shapes import shape_text

UNREAL_RIGS = {"sim": "a simulated rig", "emulate": "an emulated rig"}


class SequentialTest(NamedTuple):
    """A plan's sequential test, which has the stated risks, and its true risks."""

    stated: Sprt
    true_alpha: Risk
    true_beta: Risk


def sequential_test_of(state: State) -> SequentialTest | None:
    """The journal's sequential test, if its plan has one."""
    sprt = state.plan.stop.sprt
    if sprt is None:
        return None
    stored = state.design
    if stored:
        return SequentialTest(sprt, Risk(**stored["alpha"]), Risk(**stored["beta"]))
    # A journal of format 1 stores no design, and always has Wald's boundaries.
    computed = design(state.plan.trial, "wald")
    return SequentialTest(sprt, computed.alpha, computed.beta)


def verdict_section(
    state: State, status: StatusDocument, sequential: SequentialTest | None, log: Sequence[Entry], head: HeadRow
) -> list[TextBlock]:
    """The verdict, a warning if the rig was not real, and a table of the main facts."""
    blocks: list[TextBlock] = [Text("verdict", _verdict_text(status))]
    blocks[:0] = [Text("warning", line) for line in wording.danger_lines(status)]
    blocks += [Text("warning", remark) for remark in status["remarks"]]
    if status["mode"] in UNREAL_RIGS:
        blocks.append(Text("warning", f"This test ran on {UNREAL_RIGS[status['mode']]}. No real unit was tested."))
    units = sum(cell["units"] for cell in status["cells"])
    rows = []
    detail = wording.detail_text(status)
    if detail:
        rows.append(("Detail", detail))
    rows += [
        ("Period (UTC)", f"{short_utc_text(log[0].record.utc)} to {short_utc_text(_end_utc(state, log, head))}"),
        ("Time on stress", show_duration(state.time_s)),
        ("Failures", f"{state.failures} of {units} units"),
        ("Rig", "; ".join(line.strip() for line in wording.rig_lines(status))),
    ]
    if status["allowed_failures"] is not None:
        rows.append(("Success run", f"{count_text(status['allowed_failures'], 'failure')} allowed in each cell"))
    rows += [("Reliability", line) for line in wording.demonstrated_lines(status)]
    if sequential and status["sprt"]:
        void = wording.risks_void_text(status)
        if sequential.stated.shape_range:
            void = f", the worst in the range of shapes{void}"
        blocks += [Text("warning", warning) for warning in status["sprt"]["warnings"]]
        rows += [
            ("Good lot", _lot_text(sequential.stated, 0, life_suffix(status))),
            ("Bad lot", _lot_text(sequential.stated, 1, life_suffix(status))),
            ("Stated risks", wording.risks_text(sequential.stated.alpha, sequential.stated.beta)),
            ("True risks", _true_risks_text(sequential.true_alpha, sequential.true_beta) + void),
            ("Sequential test", f"{wording.sprt_lines(status)[0]}; {status['sprt']['boundaries']} boundaries"),
        ]
    blocks.append(Table(rows))
    return blocks


def _verdict_text(status: StatusDocument) -> str:
    if status["verdict"] is None:
        return f"NO VERDICT YET: the test is {status['state']}"
    word, cause = wording.headline(status)
    return f"{word}: {cause}"


def _end_utc(state: State, log: Sequence[Entry], head: HeadRow) -> float:
    """When the verdict was reached or, if there is none, when the journal was last written."""
    for entry in reversed(log):
        if state.decision and isinstance(entry.event, events.Decision):
            return entry.record.utc
    return head.utc


def _lot_text(sprt: Sprt, lot: int, suffix: str) -> str:
    """`lot` is 0 for the good lot, and 1 for the bad one."""
    life = (sprt.good, sprt.bad)[lot]
    if sprt.stated is None or (sprt.stated[lot].kind == "scale" and not sprt.shape_range):
        return _life_text(life, suffix)
    stated = sprt.stated[lot]
    shapes = shape_text(*(sprt.shape_range or (life.shape, life.shape)))
    text = f"{life.distribution}, shape {shapes}, {stated.name} {number(stated.value / HOUR_S)}{suffix}"
    return _with_location(text, life, suffix)


def _life_text(life: Life, suffix: str) -> str:
    text = f"{life.distribution}, shape {life.shape:g}, scale {number(life.scale / HOUR_S)}{suffix}"
    return _with_location(text, life, suffix)


def _with_location(text: str, life: Life, suffix: str) -> str:
    if life.location:
        text += f", location {number(life.location / HOUR_S)}{suffix}"
    return f"{text} at use"


def _true_risks_text(alpha: Risk, beta: Risk) -> str:
    risks = wording.risks_text(alpha.value, beta.value)
    error = max(alpha.error, beta.error)
    if error:
        return f"{risks} (simulated, ± {100 * error:.2g} points)"
    return f"{risks} (exact)"
