"""The picture of `rigctl two-step`: the reliability and the hazard at each use stress."""

import numpy as np
from matplotlib.figure import Figure

from rigctl.analysis.two_step_document import LawLineDocument
from rigctl.life import Weibull
from rigctl.report.pictures import COLOURS

_POINTS = 300


def draw(document: LawLineDocument) -> Figure:
    """The document must have a shape."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    reliability_axes, hazard_axes = figure.subplots(1, 2)
    lives = {use["use"]: Weibull(document["shape"], use["scale"]) for use in document["uses"]}
    for index, (use, weibull) in enumerate(lives.items()):
        end = weibull.b_life(99.9)
        times = np.linspace(end / _POINTS, end, _POINTS).tolist()
        colour = COLOURS[index % len(COLOURS)]
        reliability_axes.plot(times, [weibull.reliability(time) for time in times], color=colour, label=f"At {use}")
        hazard_axes.plot(times, [weibull.hazard(time) for time in times], color=colour)

    figure.suptitle(f"Weibull of shape {document['shape']:g}, by the {document['law']} law. There are no limits.")
    reliability_axes.set(title="Reliability", ylabel="Chance of surviving", ylim=(0, 1.02))
    hazard_axes.set(title="Hazard", ylabel="Failure rate of the survivors", ylim=(0, None))
    for axes in (reliability_axes, hazard_axes):
        axes.set(xlabel="Time, in the unit of the lives", xlim=(0, None))
    reliability_axes.legend()
    return figure
