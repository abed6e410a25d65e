"""The panel that shows each unit's readings, and its path to the threshold."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rigctl.analysis.readers.projected import ProjectedUnit
from rigctl.report.pictures import COLOURS

_MOST_UNITS = 200
_MOST_READINGS = 100
_PATH_POINTS = 50
_FARTHEST = 10
"""The panel ends at this many times the last reading, so that the readings can still be seen."""


def draw_paths(axes: Axes, units: Sequence[ProjectedUnit], time_label: str) -> None:
    """A path is solid where it has readings, and dotted where it is projected."""
    shown = [unit for unit in units if unit.projection.slope is not None][:_MOST_UNITS]
    last_reading = max(unit.projection.last_time for unit in units)
    for index, unit in enumerate(shown):
        colour = COLOURS[index % len(COLOURS)]
        path = unit.projection
        every = max(unit.times.size // _MOST_READINGS, 1)
        axes.plot(unit.times[::every], unit.values[::every], ".", color=colour, markersize=3)
        read = np.linspace(unit.times[0], path.last_time, _PATH_POINTS)
        axes.plot(read, path.values(read), color=colour, linewidth=0.8)
        if path.time is not None and path.time > path.last_time:
            projected = np.linspace(path.last_time, min(path.time, _FARTHEST * last_reading), _PATH_POINTS)
            axes.plot(projected, path.values(projected), ":", color=colour, linewidth=1)
        if path.time is not None and path.time <= _FARTHEST * last_reading:
            axes.plot(path.time, path.threshold, "x", color=colour)
    thresholds = {unit.projection.threshold for unit in shown}
    if len(thresholds) == 1:
        axes.axhline(thresholds.pop(), color="black", linestyle="--", linewidth=0.8, label="Threshold")
        axes.legend(fontsize=8)
    title = f"Readings and {units[0].projection.path} paths (dotted where projected; a cross is a unit's life)"
    axes.set(title=title, xlabel=time_label, ylabel="Reading", xlim=(0, None))
