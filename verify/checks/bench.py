"""What the checks of one run share: the workers, the settings, and the evidence gathered so far."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field
from threading import Lock
from typing import Any, TypeVar

from verify.checks.effort import Effort
from verify.workers.pool import Pool

T = TypeVar("T")


@dataclass
class Bench:
    pool: Pool
    effort: Effort
    seed: int
    statistical_tests: int = 0
    _evidence: dict[Hashable, Future[Any]] = field(default_factory=dict)
    _lock: Lock = field(default_factory=Lock)

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        return self.pool.submit(function, *arguments, seconds=self.effort.seconds)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        return self.submit(function, *arguments).result()

    def shared(self, function: Callable[..., T], *arguments: Hashable) -> Future[T]:
        """For what the model alone decides. It is computed once, and serves every formula that asks."""
        with self._lock:
            if (key := (function, arguments)) not in self._evidence:
                self._evidence[key] = self.submit(function, *arguments)
            return self._evidence[key]
