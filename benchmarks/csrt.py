"""Time OpenCV's CSRT on [boxes, frame files or a video, count] from standard input."""

import json
import sys
import time

import cv2


def frames(source, count):
    if isinstance(source, list):
        yield from map(cv2.imread, source[:count])
        return
    video = cv2.VideoCapture(source)
    yield from (video.read()[1] for _ in range(count))


boxes, source, count = json.load(sys.stdin)
start, trackers = time.perf_counter(), [cv2.TrackerCSRT_create() for _ in boxes]
for index, frame in enumerate(frames(source, count)):
    for tracker, box in zip(trackers, boxes, strict=True):
        tracker.update(frame) if index else tracker.init(frame, box)
print(time.perf_counter() - start)
