"""Draws the pictures of the manual, into this folder."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import derive
import verify

WALK = {"jumps": "student(3)", "n": 200}
SHEETS = {
    "walks": {
        "bridge": WALK,
        "meander": WALK,
        "excursion": WALK,
        "endless_meander": WALK,
        "area_bridge": {"jumps": "lattice", "n": 100, "area": 0},
    },
    "brownian": {
        "brownian_bridge": {},
        "brownian_meander": {},
        "brownian_excursion": {},
        "brownian_area_bridge": {"area": 1},
        "brownian_occupation_bridge": {"occupation": 0.9},
    },
    "tumbling": {"tumbling_bridge": {"t_f": 5}},
    "traps": {"trap_survivor": {"beta": 30, "t_f": 2}},
    "resetting": {"resetting_bridge": {"r": 10}},
}


def draw_paths(kinds: dict[str, dict]) -> pyplot.Figure:
    size = (11, 2.5) if len(kinds) > 1 else (6, 2.8)
    figure, axes = pyplot.subplots(1, len(kinds), figsize=size, layout="constrained", squeeze=False)
    for panel, (kind, parameters) in zip(axes[0], kinds.items(), strict=True):
        paths = verify.paths(kind, size=3, **parameters)
        end = parameters["n"] if "jumps" in parameters else parameters.get("t_f", 1)
        panel.plot(np.linspace(0, end, paths.shape[1]), paths.T, linewidth=0.8)
        levels = np.arange(np.floor(paths.min()), paths.max()) + 0.5 if kind == "trap_survivor" else [0]
        panel.hlines(levels, 0, end, colors="grey", linestyles="--", linewidths=0.6)
        panel.set_title(kind, fontsize=9)
        panel.set_xlabel("step" if "jumps" in parameters else "t")
    axes[0, 0].set_ylabel("x")
    return figure


def main() -> None:
    figures = {name: draw_paths(kinds) for name, kinds in SHEETS.items()}
    figures["discounted"] = derive.optimal_resetting(
        reward="-x**2", cost="1 + abs(x)/2", drift="1 - x/2", discount=1, x=(-6, 6)
    ).plot()
    figures["prize"] = derive.optimal_resetting(
        cost=1, prizes={1: 10}, horizon=1, x=(-7, 8), points=1501
    ).plot()
    for name, figure in figures.items():
        figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    main()
