"""A jump law that the user gives by its density: a formula in x, or a frozen scipy.stats distribution."""

from dataclasses import dataclass, field
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np

from derive.errors import InputError, Undecided
from derive.formulas.arrays import Program, apply
from derive.laws.families import Array
from derive.laws.tables import Table, scales, tabulate


@dataclass(frozen=True)
class Shape:
    """`source` is a program in x, or has a method `pdf`. It need not be normalised."""

    text: str
    source: Program | Any = field(compare=False)

    def _raw(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self.source.pdf(x) if hasattr(self.source, "pdf") else apply(self.source, x=x)
        # inf/inf far out, or a pole on a node: neither carries mass.
        return np.nan_to_num(np.broadcast_to(values, np.shape(x)), posinf=0.0, neginf=-1.0)

    @cached_property
    def table(self) -> Table:
        nodes = np.concatenate([scales(1e-30), np.linspace(-100, 100, 4001)])
        if hasattr(self.source, "ppf"):
            nodes = np.concatenate([nodes, self.source.ppf(np.linspace(0, 1, 101)[1:-1])])
        if (negative := nodes[self._raw(nodes) < 0]).size:
            raise InputError(f"the density {self.text} is negative at x = {min(negative, key=abs):g}")
        inner = np.array([-1e-200, 1e-200, -1e-100, 1e-100])
        near_pole = (self._raw(inner) * np.abs(inner)).reshape(2, 2).max(axis=1)
        if self.tail_index < 0.05 or near_pole[0] > near_pole[1] / 2 > 0:
            raise InputError(f"the density {self.text} has no finite integral, or too slow a tail")
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                return tabulate(self._raw, nodes, 1e-6, 1e-10)
        except Undecided as error:
            raise InputError(f"{self.text}: {error}") from None

    def pdf(self, x: Array) -> Array:
        return self._raw(x) / self.table.mass

    @cached_property
    def symmetric(self) -> bool:
        x = self.table.quantile(np.linspace(0, 1, 502)[1:-1])
        return bool(np.allclose(self._raw(x), self._raw(-x), rtol=1e-9, atol=0))

    @cached_property
    def tail_index(self) -> float:
        for far in (1e40, 1e10, 1e4):
            near, middle, end = (self._raw(np.array([-x, x])).max() for x in (far, 2 * far, 4 * far))
            if end > 1e-300 and abs(log(near / middle) - log(middle / end)) < 1e-2:
                return round(log(middle / end, 2) - 1, 4)
        return inf
