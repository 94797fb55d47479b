version: 2
description: A known number of animals before a fixed camera, followed from blob to blob and told apart by their looks.

frame:
  carries:
    herd: {next: follow.herd}
  nodes:
    # On each frame.
    follow: {stage: FollowBlobs, inputs: {image: image, scene: scene, found: found, wells: wells, herd: herd}}
    # Afterwards, once.
    untangle: {stage: Untangle, inputs: {clip: clip, found_on: found_on}}
  outputs: {seen: follow.strands, linked: untangle}
