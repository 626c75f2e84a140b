"""Permutation higher criticism in vectorised NumPy.

Arguments: a file of float64 windows, streams, ticks, permutations, and `shuffle` or `rotate`.
Prints each window's p-value and the CPU seconds that it took.
"""

import sys
import time

import numpy as np

FAMILY = 50


def shuffled(window, count, random):
    """The streams' sums in the window and in count - 1 shuffles of it, as the paper has it."""
    cards, sums = window.flatten(), np.empty((count, len(window)))
    ones = np.ones(window.shape[1])
    for row in sums:  # one shuffle at a time stays in the cache, which beats permuting a large array
        np.matmul(cards.reshape(window.shape), ones, out=row)
        random.shuffle(cards)
    return sums


def rotated(window, count, random):
    """The same with Shiftwatch's short cut: each shuffle is reused by rotating each tick's values."""
    streams, ticks = window.shape
    deck, sums = window.T.copy(), np.zeros((count // FAMILY, FAMILY, streams))
    for family in sums:
        cuts = random.integers(streams, size=(ticks, FAMILY))
        cuts[:, 0] = 0
        rotations = np.lib.stride_tricks.sliding_window_view(np.tile(deck, 2), streams, axis=1)
        for tick in range(ticks):
            family += rotations[tick, cuts[tick]]
        random.shuffle(deck.reshape(-1))
    return sums.reshape(count, streams)


def p_value(window, count, arrange, random):
    streams, ticks = window.shape
    window = (window - window.mean()) / (window.std() * np.sqrt(ticks))
    scores = arrange(window, count, random)
    # A stream reaches threshold k when its score is at least sqrt(2k).
    highest = (np.maximum(scores, 0) ** 2 / 2).astype(np.intp)
    width = highest.max() + 1
    counts = np.bincount((highest + width * np.arange(count)[:, None]).ravel(), minlength=count * width)
    reached = counts.reshape(count, width)[:, :0:-1].cumsum(axis=1)
    chance = reached.mean(axis=0) / streams
    statistic = ((reached - streams * chance) / np.sqrt(streams * chance * (1 - chance))).max(axis=1, initial=0)
    return np.mean(statistic >= statistic[0])


def main():
    streams, ticks, permutations = map(int, sys.argv[2:5])
    arrange, random = {"shuffle": shuffled, "rotate": rotated}[sys.argv[5]], np.random.default_rng(1)
    for window in np.fromfile(sys.argv[1]).reshape(-1, streams, ticks):
        began = time.process_time()
        p = p_value(window, permutations + 1, arrange, random)
        print(p, time.process_time() - began)


main()
