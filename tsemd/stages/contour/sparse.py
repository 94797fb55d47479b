"""Finding the few pixels of a window that need work.

Testing every pixel is cheap if the loop only writes a flag, because such a loop vectorises. The flags
are then read eight at a time, as words.
"""

import numpy as np

from tsemd.core.compiled import compiled, inlined

_LANES = 16  # Floats in the widest vector.


@inlined
def whole_vectors(length: int) -> int:
    """Rounded up so that a loop of this length has no remainder to do one by one."""
    return (length + _LANES - 1) // _LANES * _LANES


@compiled
def blank_flags(size: int) -> np.ndarray:
    """Room for `size` + 1 flags, in whole words, and then a word that stays clear."""
    return np.zeros(8 * (size // 8 + 2), np.uint8)


@compiled
def flagged(flags: np.ndarray) -> np.ndarray:
    """Where the flags are 1, in order."""
    words = flags.view(np.uint64)
    # Always writing, and moving on only for a hit, needs no branch. Unsigned indices need no check.
    busy, count = np.empty(len(words), np.uint32), np.uint64(0)
    for word in range(len(words)):
        busy[count] = word
        count += np.uint64(words[word] != 0)
    places, found = np.empty(8 * int(count) + 1, np.uint32), np.uint64(0)
    for k in range(count):
        first = np.uint64(8 * busy[k])
        for byte in range(8):
            places[found] = first + np.uint64(byte)
            found += flags[first + np.uint64(byte)]
    return places[:found]


@compiled
def flagged_runs(flags: np.ndarray) -> np.ndarray:
    """The start and stop of each run of words that hold a flag, in turn."""
    words = flags.view(np.uint64)
    ends, found, before = np.empty(len(words) + 1, np.uint32), np.uint64(0), False
    for word in range(len(words)):
        ends[found], now = 8 * word, words[word] != 0
        found += np.uint64(now != before)
        before = now
    return ends[:found]
