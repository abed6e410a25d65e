"""A plan's curves against true life."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rigctl.report.pictures import BLUE, RED, plain_numbers

Document = dict[str, Any]


def draw_curves(outlook: Document) -> Figure:
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    chance, duration = figure.subplots(1, 2)
    curves, fixed = outlook["curves"], outlook["fixed"]
    varies = next(key for key in ("scale", "location", "shape") if curves[0]["life"][key] != curves[-1]["life"][key])
    x = [point["life"][varies] for point in curves]

    def line(axes: Axes, key: str, label: str, factor: float = 1, **style: Any) -> None:
        axes.plot(x, [factor * point[key] for point in curves], label=label, **style)

    line(chance, "accept_chance", "This plan", 100, color=BLUE, marker="o", markersize=3)
    line(duration, "expected_hours", "This plan: expected", color=BLUE, marker="o", markersize=3)
    line(duration, "p90_hours", "This plan: 9 in 10 end by", color=BLUE, linestyle=":")
    if fixed:
        label = f"Fixed test of {fixed['failures']} failures"
        line(chance, "fixed_accept_chance", label, 100, color=RED, linestyle="--")
        line(duration, "fixed_hours", f"{label}: expected", color=RED, linestyle="--")
    chance.set(title="Operating characteristic", ylabel="Chance of accepting (%)", ylim=(-2, 102))
    duration.set(title="Duration", ylabel="Time on stress (h)", ylim=(0, None))
    for axes in (chance, duration):
        axes.set_xlabel(f"True {varies} at use" + f" ({outlook['life_unit']})" * (varies != "shape"))
        if varies == "scale" and max(x) > 4 * min(x):
            axes.set_xscale("log")
            plain_numbers(axes.xaxis)
        marks = [(at, point["lot"]) for at, point in zip(x, curves, strict=True) if point["lot"]]
        for at, _ in marks:
            axes.axvline(at, color="#555555", linewidth=0.8)
        top = axes.secondary_xaxis("top")
        top.set_xticks(*zip(*marks, strict=True))
        top.minorticks_off()
        axes.legend(fontsize=8, loc="upper left")
    figure.suptitle(f"{outlook['name'][:90]}: {outlook['units']:,} units, {outlook['boundaries']} boundaries")
    return figure
