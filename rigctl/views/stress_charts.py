"""The chart of each stress and each channel over the whole test, in the plan's units of measure."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rigctl.base.quantities import HOUR_S, UnitOfMeasure
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.journal.reader import Bucket
from rigctl.plan.channels import LoggedChannel
from rigctl.plan.stress import Stress
from rigctl.views.documents.charts import Axis, Chart, Series
from rigctl.views.stresses import stress_title

BREAK_AFTER_STEPS = 2.5
"""A line is broken where no reading came for this many usual steps."""
ZOOM_TOLERANCES = 4
"""The close view shows this many tolerances above and below the setpoints."""
PROFILE_POINTS = 600
AS_READ = UnitOfMeasure("", 1)


class _PlannedLine(NamedTuple):
    """A setpoint against the hours since the start."""

    hours: list[float]
    setpoints: list[float]


class _Moment(NamedTuple):
    """A time on the journal's axis, and a cell's time on stress then."""

    t: float
    on_stress_s: float


def stress_charts(state: State, buckets: Sequence[Bucket]) -> list[Chart]:
    """One chart for each stress of the plan, and then one for each channel."""
    with_breaks = _with_breaks(state, buckets)
    plan = state.plan
    charts = [_chart(state, stress, index, with_breaks) for index, stress in enumerate(plan.stresses.values())]
    for index, channel in enumerate(plan.logged.values(), len(plan.stresses)):
        charts.append(_channel_chart(state, channel, index, with_breaks))
    return charts


def _channel_chart(state: State, channel: LoggedChannel, index: int, buckets: Sequence[Bucket | None]) -> Chart:
    """In the channel's own unit of measure. It has the tolerance of the stress that it measures, if there is one."""
    end_hours = max(state.t, 1) / HOUR_S
    chart = Chart(
        id=f"channel-{index - len(state.plan.stresses)}",
        title=f"{channel.name}: channel of {channel.instrument}",
        x=Axis(label="Time since the start (h)", range=(0, end_hours)),
        y=Axis(label=channel.symbol or "as read"),
        series=_readings(AS_READ, index, buckets),
    )
    for stress in state.plan.stresses.values():
        if stress.measured_by == channel.name:
            in_its_terms = replace(stress, written_in=channel.unit_of_measure)
            chart["y"] = Axis(label=channel.unit_of_measure.symbol, zoom=_zoom(in_its_terms))
            chart["series"][:0] = _tolerance_bands(state, in_its_terms, end_hours)
    if channel.alarm:
        for level in channel.alarm.levels:
            name = f"Alarm at {channel.show(level.value)}"
            chart["series"].append(Series(role="limit", name=name, x=[0, end_hours], y=[level.value] * 2))
    return chart


def _with_breaks(state: State, buckets: Sequence[Bucket]) -> list[Bucket | None]:
    """The buckets, with None wherever there were no readings for a time."""
    if len(buckets) < 2:
        return list(buckets)
    usual_step_s = float(np.median(np.diff([bucket.start for bucket in buckets])))
    longest_s = max(BREAK_AFTER_STEPS * usual_step_s, BREAK_AFTER_STEPS * state.plan.record_s, state.timing.gap_s)
    with_breaks: list[Bucket | None] = [buckets[0]]
    for before, bucket in pairwise(buckets):
        if bucket.start - before.end > longest_s:
            with_breaks.append(None)
        with_breaks.append(bucket)
    return with_breaks


def _chart(state: State, stress: Stress, index: int, buckets: Sequence[Bucket | None]) -> Chart:
    end_hours = max(state.t, 1) / HOUR_S
    return Chart(
        id=f"stress-{index}",
        title=stress_title(stress),
        x=Axis(label="Time since the start (h)", range=(0, end_hours)),
        y=Axis(label=stress.written_in.symbol, zoom=_zoom(stress)),
        series=_tolerance_bands(state, stress, end_hours) + _readings(stress.written_in, index, buckets),
    )


def _zoom(stress: Stress) -> tuple[float, float]:
    """The range of the close view. For a stress that cycles, it shows only the peaks."""
    lowest, highest = stress.extremes
    if stress.cycle:
        lowest = highest
    margin = ZOOM_TOLERANCES * stress.target.tolerance
    return stress.written_in.from_inside(lowest - margin), stress.written_in.from_inside(highest + margin)


def _readings(shown_in: UnitOfMeasure, index: int, buckets: Sequence[Bucket | None]) -> list[Series]:
    """A band from the lowest to the highest reading, and a line through the means."""
    hours: list[float | None] = [None] * len(buckets)
    lows = hours.copy()
    means = hours.copy()
    highs = hours.copy()
    for i, bucket in enumerate(buckets):
        if bucket is None:
            continue
        hours[i] = (bucket.start + bucket.end) / 2 / HOUR_S
        spread = bucket.spreads[index]
        if spread is not None:
            lows[i] = shown_in.from_inside(spread.low)
            means[i] = shown_in.from_inside(spread.mean)
            highs[i] = shown_in.from_inside(spread.high)
    return [
        Series(role="spread", name="Lowest to highest", x=hours, y=lows, y2=highs),
        Series(role="line", name="", x=hours, y=means),
    ]


def _tolerance_bands(state: State, stress: Stress, end_hours: float) -> list[Series]:
    bands = []
    for line in _planned_lines(state, stress, end_hours):
        lower_edge = [stress.written_in.from_inside(stress.band(setpoint).lowest) for setpoint in line.setpoints]
        upper_edge = [stress.written_in.from_inside(stress.band(setpoint).highest) for setpoint in line.setpoints]
        bands.append(Series(role="tolerance", name="", x=line.hours, y=lower_edge, y2=upper_edge))
    bands[0]["name"] = "Tolerance"  # The legend needs it only once.
    return bands


def _planned_lines(state: State, stress: Stress, end_hours: float) -> list[_PlannedLine]:
    """One line for a steady stress or a profile, and two for a cycle."""
    if not stress.profile:
        return [_PlannedLine([0, end_hours], [setpoint, setpoint]) for setpoint in set(stress.extremes)]
    hours = np.linspace(0, end_hours, PROFILE_POINTS)
    clock_s = np.zeros(hours.size)
    # A profile follows time on stress, so it stands still while all of its cells are off stress.
    for cell in state.cells_using(stress.instrument):
        moments = _starts_and_stops(state, cell)
        own_s = np.interp(hours * HOUR_S, [moment.t for moment in moments], [moment.on_stress_s for moment in moments])
        behind_s = [cell.behind_s(stress.instrument, before_s) for before_s in own_s.tolist()]
        clock_s = np.maximum(clock_s, own_s + behind_s)
    setpoints = [stress.setpoint_at(time_s) for time_s in clock_s.tolist()]
    return [_PlannedLine(hours.tolist(), setpoints)]


def _starts_and_stops(state: State, cell: CellState) -> list[_Moment]:
    """The start of the test, each time that the cell came on or went off stress, and now."""
    moments = [_Moment(0.0, 0.0), _Moment(cell.first_on_stress_at, 0.0)]
    for gap in cell.gaps:
        end = gap.end
        if end is None:
            end = state.t
        moments.append(_Moment(gap.start, gap.on_stress_s))
        moments.append(_Moment(end, gap.on_stress_s))
    moments.append(_Moment(state.t, cell.measured.on_stress_s))
    return moments
