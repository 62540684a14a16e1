"""The chart of the engines' speeds."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from benchmarks.report import figure


def draw(rates: dict[str, dict[str, float]], file: Path) -> None:
    """Dots, since a bar's length means nothing on a logarithmic axis."""
    sizes = [len(own) for own in rates.values()]
    chart = Figure(figsize=(8, 0.27 * sum(sizes) + 0.45 * len(sizes) + 0.6), layout="constrained")
    for axes, (title, own) in zip(
        chart.subplots(len(sizes), sharex=True, height_ratios=sizes), rates.items(), strict=True
    ):
        names = sorted(own, key=own.get)
        colours = ["#2160a8" if name.startswith("Lindley") else "#888" for name in names]
        axes.scatter([own[name] for name in names], [name.replace("`", "") for name in names], color=colours, zorder=2)
        for row, name in enumerate(names):
            axes.annotate(figure(own[name]), (own[name], row), (7, 0), textcoords="offset points", va="center")
        axes.set(xscale="log", ylim=(-0.6, len(names) - 0.4), xlim=(1e3, 4e8))
        axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
        axes.grid(axis="x", color="#e4e4e4")
        axes.tick_params(which="both", length=0)
        axes.spines[:].set_visible(False)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel("customers a second on one core (logarithmic)")
    chart.savefig(file, dpi=110)
