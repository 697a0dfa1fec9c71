"""Lists the states that a chain can reach, by a breadth-first search that treats a whole level at once.

On a line a level has one or two states, and numpy would gain nothing. There the search guesses the states
ahead by repeating its last moves, applies the jumps to all of them, and keeps those that prove reachable.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from derive.errors import OutOfReach
from derive.numerics.array_type import Array
from derive.solvers.declared.chain.lattice import keys_of, off_lattice, snapped
from derive.solvers.declared.chain.moves import Moves, Rules

LOST = 0  # the node that receives the tails of draws, and values that overflow
_NARROW = 32  # states in a level; with more, guessing gains little
_REPEATED = 6  # moves that a guess repeats, which suits patterns of 1, 2, 3 or 6
_MOVES_AT_ONCE = 1_000_000
_LEVEL_COST = 1000  # numpy's overhead for one jump from one level, in moves


def reachable(matrix: sparse.sparray, sources: Array) -> Array:
    """The nodes that the entries of a matrix lead to from the sources, the nearest first."""
    size, edges = matrix.shape[0], sparse.coo_array(matrix)
    rows, columns = np.r_[edges.row, np.full(len(sources), size)], np.r_[edges.col, sources]
    rooted = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size + 1, size + 1))
    return csgraph.breadth_first_order(rooted, size, return_predecessors=False)[1:]


class Graph:
    """The states that have been found, as numbered nodes, and the moves from those that have been expanded.

    In `start` and `moves`, sources and targets are nodes. A jump counts if it happens at one of the `times`.
    `rounds` says in which call of `grow` a node was expanded, and is 0 for one that was not: the frontier.
    A node that always stops needs no moves, and a `faulty` one has none.
    """

    def __init__(self, rules: Rules, start: Moves, times: Array) -> None:
        self.rules, self._times = rules, times
        self._nodes: dict[int, int] = {}
        self._states = np.zeros((1, len(rules.variables)))
        self._marks = np.zeros((1, 3), int)  # the parent, the round, and whether the node is faulty
        self.count, self.expanded, self.round, self.edges, self.work = 1, 0, 0, 0, 0
        self.moves: list[list[Moves]] = [[] for _ in rules.task.jumps]
        self.start = self._linked(start)

    @property
    def states(self) -> Array:
        """The state of each node. That of LOST means nothing."""
        return self._states[: self.count]

    @property
    def rounds(self) -> Array:
        """For each node, when it was expanded."""
        return self._marks[: self.count, 1]

    @property
    def faulty(self) -> Array:
        """Which nodes the model cannot go on from."""
        return self._marks[: self.count, 2] > 0

    @property
    def frontier(self) -> Array:
        """The nodes that remain to be expanded."""
        return np.flatnonzero(self.rounds == 0)[1:]

    @property
    def outer(self) -> Array:
        """Which nodes are on the frontier, or were until the last round."""
        return ((self.rounds == 0) | (self.rounds == self.round)) & (np.arange(self.count) != LOST)

    @property
    def has_tails(self) -> bool:
        """Whether some move leads to LOST."""
        return any(moves.cut.any() for parts in ([self.start], *self.moves) for moves in parts)

    def irregular(self) -> Array:
        """For each variable, how many distinct values it has taken off the lattice."""
        off = off_lattice(self.states, self.rules.points)
        return np.array([len(np.unique(x[mask])) for x, mask in zip(self.states.T, off.T, strict=True)], int)

    def grow(self, seeds: Array, count: int, work: float) -> None:
        """Expands the seeds, then what they lead to, then the rest: so many nodes, within this total work."""
        self.round += 1
        queue, pause, patience, levels = seeds, _REPEATED, _REPEATED, 0
        while count > 0 and self.work < work and len(queue := queue if len(queue) else self.frontier):
            known, room = self.count, 1 + _MOVES_AT_ONCE * self.expanded // (1 + self.edges)
            level, queue = np.split(queue, [min(count, room)])
            guessing = levels >= pause and len(level) <= _NARROW and not len(queue)
            done = self._expand(level, self._guesses(level, min(count, room)) if guessing else None)
            if guessing and done < 4 * len(level):
                pause, patience = levels + patience, 2 * patience
            fresh = np.arange(known, self.count)
            queue, count, levels = np.r_[queue, fresh[self.rounds[known:] == 0]], count - done, levels + 1

    def _guesses(self, level: Array, count: int) -> Array:
        lineage = [level]
        for _ in range(_REPEATED):
            lineage.append(self._marks[lineage[-1], 0])
        recent, shift = self._states[np.array(lineage[:-1])], self._states[level] - self._states[lineage[-1]]
        repeats = np.arange(1, 1 + max(1, count // (_REPEATED * len(level))))
        with np.errstate(all="ignore"):
            guesses = recent + repeats[:, None, None, None] * shift
            sizes = abs(guesses) + repeats[:, None, None, None] * (abs(recent) + abs(shift))
            guesses = snapped(guesses, sizes, self.rules.points).reshape(-1, recent.shape[-1])
        guesses = guesses[~off_lattice(guesses, self.rules.points).any(axis=1)]
        keys, first = np.unique(keys_of(guesses, self.rules.points), return_index=True)
        return guesses[first[self._lookup(keys) < 0]]

    def _lookup(self, keys: Array) -> Array:
        return np.array([self._nodes.get(key, -1) for key in keys.tolist()], int)

    def _tried(self, states: Array) -> tuple[list[Moves], Array]:
        """The moves of each jump from these states, and which states are faulty."""
        samples = len(self._times)
        times = np.repeat(self._times, len(states))
        *_, rates = self.rules.activity(np.tile(states, (samples, 1)), times)
        faulty, found = np.zeros(len(states), bool), []
        for index, rate in enumerate(np.reshape(each, (samples, -1)) for each in rates):
            if samples == 1:  # else a rate may be faulty at a time at which the state cannot be reached
                faulty |= ~((rate[0] >= 0) & (rate[0] < np.inf))
            active = np.flatnonzero((rate > 0).any(axis=0))
            moves = self.rules.jump(index, states[active])
            found.append(replace(moves, source=active[moves.source]))
            faulty[found[-1].source[moves.undefined()]] = True
            self.work += _LEVEL_COST + len(moves.source)
        return [moves.taken(~faulty[moves.source]) for moves in found] if faulty.any() else found, faulty

    def _expand(self, level: Array, guesses: Array | None) -> int:
        """Finds the moves from these nodes, and from the guesses that they lead to. Returns how many did."""
        states = self._states[level] if guesses is None else np.r_[self._states[level], guesses]
        try:
            found, faulty = self._tried(states)
        except OutOfReach:
            if guesses is not None:
                return self._expand(level, None)
            if len(level) == 1:
                raise
            return sum(self._expand(half, None) for half in np.array_split(level, 2))
        nodes = np.r_[level, np.full(len(states) - len(level), -1)]
        if len(states) > len(level) and found:
            keys = keys_of(states, self.rules.points)
            order = np.argsort(keys)
            source = np.concatenate([moves.source[~moves.cut] for moves in found])
            wanted = keys_of(np.concatenate([m.targets[~m.cut] for m in found]), self.rules.points)
            target = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
            inside = keys[target] == wanted
            links = sparse.coo_array((inside[inside], (source[inside], target[inside])), (len(keys),) * 2)
            reached = reachable(links, np.arange(len(level)))[len(level) :]
            nodes[reached] = self._added(states[reached], keys[reached])
        for index, moves in enumerate(found):
            kept = moves if (nodes >= 0).all() else moves.taken(nodes[moves.source] >= 0)
            self.moves[index].append(self._linked(replace(kept, source=nodes[kept.source])))
            self.edges += len(kept.source)
        self._marks[nodes[nodes >= 0], 1] = self.round
        self._marks[nodes[(nodes >= 0) & faulty], 2] = 1
        self.expanded += (done := int(np.count_nonzero(nodes >= 0)))
        return done

    def _added(self, states: Array, keys: Array) -> Array:
        """Gives nodes to these new states."""
        nodes = np.arange(self.count, self.count + len(states))
        self.count += len(states)
        if self.count > len(self._states):
            self._states, self._marks = (
                np.pad(table, ((0, self.count), (0, 0))) for table in (self._states, self._marks)
            )
        self._states[nodes], self._marks[nodes, 0] = states, nodes
        self._nodes.update(zip(keys.tolist(), nodes.tolist(), strict=True))
        return nodes

    def _linked(self, moves: Moves) -> Moves:
        """The moves with nodes for their targets, which are added if they are new."""
        states = moves.targets[~moves.cut]
        keys, first, inverse = np.unique(keys_of(states, self.rules.points), True, True)
        nodes = self._lookup(keys)
        new = np.flatnonzero(nodes < 0)
        new = new[np.argsort(first[new])]
        nodes[new] = self._added(states[first[new]], keys[new])
        targets = np.full(len(moves.source), LOST)
        targets[~moves.cut] = nodes[inverse]
        if self.round:
            np.minimum.at(self._marks[:, 0], targets, moves.source)
        return replace(moves, targets=targets)

    def all_moves(self, index: int) -> Moves | None:
        """The moves of one jump from all the nodes that have been expanded."""
        if len(parts := self.moves[index]) > 1:
            source, targets, chance, cut = (
                np.concatenate([getattr(part, name) for part in parts])
                for name in ("source", "targets", "chance", "cut")
            )
            weights = {place: np.concatenate([p.weights[place] for p in parts]) for place in parts[0].weights}
            parts[:] = [Moves(source, targets, chance, weights, cut)]
        return parts[0] if parts else None
