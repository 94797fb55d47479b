"""Track N discs that move in step, and print the seconds and the peak megabytes. Part of speed.py."""

import gc
import resource
import sys
import time

import cv2
import numpy as np

from tsemd import Prompt, Tracker
from tsemd.core.threads import cores
from tsemd.tracking.parallel.pool import MOST_HELPERS

count, random = int(sys.argv[1]), np.random.default_rng(0)
labels = np.zeros((720, 1280), np.uint8)
for number in range(count):
    cv2.circle(labels, (70 + 120 * (number % 10), 40 + 70 * (number // 10)), 12, number + 1, -1)
ground, skin = (
    cv2.blur(random.integers(low, low + 120, (720, 1280, 3), np.uint8), (3, 3)) for low in (0, 130)
)
frames = [np.where(np.roll(labels, 2 * t, 1)[..., None], np.roll(skin, 2 * t, 1), ground) for t in range(12)]
list(Tracker().track(frames[:2], Prompt(labels == 1)))
start = time.perf_counter()
for _ in Tracker().track(frames, Prompt(labels)):
    pass
spent = time.perf_counter() - start
gc.collect()  # Helper processes count once they have ended.
own, helper = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
print(spent, (own + helper * min(cores() - 1, MOST_HELPERS)) / 1024)
