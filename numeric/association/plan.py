"""Choose the order in which a cluster's vertices are finished.

A vertex is open from when a neighbour is finished until it is finished itself. The sweep keeps a
table over the subsets of the open vertices, so the order decides the cost.
"""

import heapq

import numpy as np

from numeric.arrays import Ints
from numeric.association.graph import Graph
from numeric.compiled import compiled

MAX_WIDTH = 30  # the open vertices are bits of a 32-bit index
_HOLD_ROWS, _HOLD_COLUMNS, _HOLD_NONE = 0, 1, 2
_UNSEEN, _OPEN, _FINISHED = 0, 1, 2
_TRIALS = 12
# One more trial is worth its time once the sweep would keep this many states for each arc.
_STATES_PER_TRIAL = 100.0


@compiled
def plan(cluster: Graph, max_states: float, order: Ints) -> float:
    """Fill `order`, and return the states that the sweep will keep: inf if past `max_states`."""
    size = cluster.own_entry.size
    rows = 0
    for v in range(size):
        rows += cluster.own_entry[v] < cluster.rows
    # With the smaller side held open, the width is never more than that side's size.
    smaller = _HOLD_ROWS if 2 * rows <= size else _HOLD_COLUMNS
    arcs = cluster.start[size] - cluster.start[0]
    best, trial_order = np.inf, np.empty(size, np.int64)
    for trial in range(_TRIALS):
        if best <= trial * _STATES_PER_TRIAL * (arcs + 50):
            break
        held = (smaller, _HOLD_NONE, 1 - smaller)[trial % 3]
        # Breadth-first order ends at a far end of the cluster, which is a good place to start.
        first = size - 1 - (trial // 3) * (size // 4)
        states = _greedy_order(cluster, first, held, min(best, max_states), trial_order)
        if states < best:
            best = states
            for step in range(size):
                order[step] = trial_order[step]
    return best


@compiled
def _greedy_order(cluster: Graph, first: int, held: int, limit: float, order: Ints) -> float:
    """Always finish the vertex that opens fewest; of equals, the one that has waited longest."""
    size, start, neighbour = cluster.own_entry.size, cluster.start, cluster.neighbour
    state, met = np.zeros(size, np.int64), np.zeros(size, np.int64)
    unseen, waiting = np.empty(size, np.int64), np.zeros(size, np.int64)
    for v in range(size):
        unseen[v] = start[v + 1] - start[v]
        if held == (_HOLD_ROWS if cluster.own_entry[v] < cluster.rows else _HOLD_COLUMNS):
            waiting[v] = unseen[v]  # a held vertex waits for all its neighbours
    if waiting[first]:
        first = neighbour[start[first]]
    queue, changed = [(0.0, first)], np.empty(size, np.int64)
    noted = np.full(size, -1, np.int64)
    states, width, clock = 0.0, 0, 0
    for step in range(size):
        v = heapq.heappop(queue)[1]
        while state[v] == _FINISHED:
            v = heapq.heappop(queue)[1]
        order[step] = v
        was_open = state[v] == _OPEN
        width += unseen[v] - was_open
        states += 2.0**width
        if width > MAX_WIDTH or states > limit:
            return np.inf
        state[v], changes = _FINISHED, 0
        for arc in range(start[v], start[v + 1]):
            w = neighbour[arc]
            unseen[w] -= not was_open
            waiting[w] -= 1
            changes = _note(w, step, noted, changed, changes)
            if state[w] == _UNSEEN:
                state[w] = _OPEN
                for further in range(start[w], start[w + 1]):
                    unseen[neighbour[further]] -= 1
                    changes = _note(neighbour[further], step, noted, changed, changes)
        # A vertex's rank only ever falls, so its old places in the queue do no harm.
        for w in changed[:changes]:
            if state[w] != _FINISHED and waiting[w] <= 0:
                clock += met[w] == 0
                met[w] = met[w] or clock
                heapq.heappush(queue, (unseen[w] - (state[w] == _OPEN) + met[w] / (size + 1), w))
    return states


@compiled
def _note(v: int, step: int, noted: Ints, changed: Ints, changes: int) -> int:
    """List v once for this step."""
    if noted[v] == step:
        return changes
    noted[v], changed[changes] = step, v
    return changes + 1
