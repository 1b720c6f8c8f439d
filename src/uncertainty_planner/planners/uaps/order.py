"""The exact visiting order."""

import numpy as np


def best_order(costs: np.ndarray) -> list[int]:
    """The cheapest open path from node 0 through all others, by Held and Karp's dynamic programme.

    `costs[a, b]` is the finite cost from a to b, and need not equal `costs[b, a]`. Node 0 is left out of the result.
    """
    n = len(costs) - 1
    bits = 1 << np.arange(n)
    holds = (np.arange(1 << n)[:, None] & bits) > 0
    best = np.full(holds.shape, np.inf)  # [set of visited nodes, last of them]
    best[bits, np.arange(n)] = costs[0, 1:]
    arriving = costs[1:, 1:].T
    sizes = holds.sum(1)
    for size in range(2, n + 1):
        sets, last = np.nonzero(holds & (sizes == size)[:, None])
        best[sets, last] = (best[sets ^ bits[last]] + arriving[last]).min(1)

    order: list[int] = []
    left = (1 << n) - 1
    while left:
        order.append(int(np.argmin(best[left] + (arriving[order[-1]] if order else 0))))
        left ^= 1 << order[-1]
    return [node + 1 for node in reversed(order)]
