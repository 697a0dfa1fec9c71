"""The order of convergence of `derive.optimal_resetting`, as the slope of log error against log grid size."""

import numpy as np
from scipy.optimize import bisect

import derive


def prize(alpha: float, cells: int):
    return derive.optimal_resetting(
        cost=1, prizes={1: alpha}, horizon=1, x=(-8, 8), points=cells + 1, steps=cells
    )


def report(name: str, cells: list[int], values: list[float], truth: float) -> None:
    errors = np.abs(np.array(values) - float(truth))
    order = -np.polyfit(np.log(cells), np.log(errors), 1)[0]
    print(f"{name:9} order {order:.1f}, error {errors[-1]:.0e} with {cells[-1]} cells")


def main() -> None:
    catalog = derive.catalog
    # The error depends on where the boundary falls between two nodes, so many grids are averaged over.
    cells = [20 * round(size) for size in np.geomspace(10, 200, 40)]
    solved = [
        derive.optimal_resetting(reward="-x**2", cost=1, discount=1, x=(-5, 5), points=n + 1) for n in cells
    ]
    report("payoff", cells, [best(0.5) for best in solved], catalog["reset_payoff"](0.5, 1))
    report("boundary", cells, [best.domain()[0][1] for best in solved], catalog["reset_boundary"](1))
    cells = [128, 256, 512, 1024]
    report(
        "tau*", cells, [1 - prize(10, n).last_reset for n in cells], catalog["first_reset_time"](1, 1, 1, 10)
    )
    critical = [bisect(lambda a, n=n: prize(a, n).resets.any() - 0.5, 4, 4.3, xtol=1e-6) for n in cells]
    report("alpha_c", cells, critical, catalog["critical_prize"](1, 1))


if __name__ == "__main__":
    main()
