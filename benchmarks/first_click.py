"""Print the seconds that a first click takes, with whichever tsemd this Python has. sam2.py runs it.

first_click.py PICTURE PICTURE X Y
"""

import sys
import time

import numpy as np
from PIL import Image

import tsemd

pipeline = tsemd.Pipeline("segment_sam2")
for path in sys.argv[1:3]:  # The first picture only loads the network.
    image, start = np.array(Image.open(path)), time.perf_counter()
    tsemd.segment(image, clicks=[tuple(map(int, sys.argv[3:]))], pipeline=pipeline)
print(time.perf_counter() - start)
