version: 2
description: A detector's boxes become tracklets, and then objects, with the whole clip at hand.

frame:
  carries:
    last: {next: carry.carried}
  nodes:
    # On each frame. To use your own detector, connect it to `boxes`.
    distinct: {stage: SuppressDuplicates, inputs: {boxes: given_boxes, frame: frame_number}}
    describe: {stage: DescribeBoxes, inputs: {seen: distinct, image: image}}
    carry: {stage: CarryBoxes, inputs: {seen: describe, image: image, last: last}}
    # Afterwards, once. `clip` has what was seen on every frame with a box.
    strengths: {stage: ScaleScores, inputs: {clip: clip, min_score: min_score}}
    tracklets: {stage: LinkTracklets, inputs: {clip: clip, strengths: strengths}}
    join: {stage: JoinTracklets, inputs: {tracklets: tracklets, clip: clip}}
    select: {stage: SelectObjects, inputs: {chains: join, clip: clip}}
  outputs: {seen: carry.seen, linked: select}
