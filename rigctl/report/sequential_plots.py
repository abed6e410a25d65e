"""A plan's curves against true life, and a sequential test's path."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rigctl.report.pictures import BLUE, GREEN, RED, plain_numbers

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
        axes.set_xlabel(f"True {varies} at use" + " (h)" * (varies != "shape"))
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


def draw_path(title: str, path: Sequence[Document], verdict: str | None, size: tuple[float, float] = (9, 5)) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    axes, counted = figure.subplots(), bool(path) and "observation" in path[0]
    if counted:
        path = [path[0] | {"observation": 0, "log_ratio": 0.0, "failures": 0}, *path]
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    x = [point["observation" if counted else "hours"] for point in path]
    accept, reject = ([point[key] for point in path] for key in ("accept_at", "reject_at"))
    low, high = min(accept) - 1, max(reject) + 1
    off_scale = high if verdict == "reject" else low
    ratios = [off_scale if point["log_ratio"] is None else min(max(point["log_ratio"], low), high) for point in path]
    for levels, edge, colour, word, height in (
        (accept, low, GREEN, "ACCEPT", 0.03),
        (reject, high, RED, "REJECT", 0.94),
    ):
        axes.plot(x, levels, color=colour, linestyle="--")
        axes.fill_between(x, levels, edge, color=colour, alpha=0.1, linewidth=0)
        axes.text(0.01, height, word, color=colour, weight="bold", transform=axes.transAxes)
    axes.plot(x, ratios, color=BLUE)
    failed = [i for i in range(1, len(path)) if path[i]["failures"] > path[i - 1]["failures"]]
    if failed:
        axes.plot(
            [x[i] for i in failed], [ratios[i] for i in failed], "x", color="black", label="A failure", clip_on=False
        )
        axes.legend(fontsize=8, loc="upper right")
    axes.plot(x[-1], ratios[-1], "o", color=BLUE, clip_on=False)
    axes.set(title=title[:110], ylabel="Log ratio, bad against good", ylim=(low, high), xlim=(0, x[-1] * 1.02 or 1))
    axes.set_xlabel("Units tested" if counted else "Time on stress (h)")
    return figure
