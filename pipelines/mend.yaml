version: 2
description: One outline from what was there and what a correction tracks, and then a review by nearby frames.

frame:
  carries:
    dispute: {next: merge.dispute}
  nodes:
    # On each frame that a correction tracks.
    merge: {stage: Merge, inputs: {opinions: opinions, dispute: dispute}}
    # Afterwards, on the frames near it, for each object and witness.
    votes: {stage: PropagateLabels, inputs: {pyramid: pyramid, outline: outline, witness: witness}}
    redraw: {stage: Redraw, inputs: {outline: outline, votes: votes, pyramid: pyramid}}
  outputs: {merged: merge.outline, settled: merge.settled, reviewed: redraw}
