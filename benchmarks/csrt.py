"""Time OpenCV's CSRT on [box, frame files] from standard input. Runs in the peer's own environment."""

import json
import sys
import time

import cv2

box, files = json.load(sys.stdin)
start = time.perf_counter()
tracker = cv2.TrackerCSRT_create()
tracker.init(cv2.imread(files[0]), box)
for file in files[1:]:
    tracker.update(cv2.imread(file))
print(time.perf_counter() - start)
