version: 2
description: Animals before a fixed camera, as the blobs that differ from a model of the background.

setup:
  nodes:
    grey: {stage: EvenGrey, inputs: {samples: samples, arena: arena}}
    camera: {stage: CameraMoves, inputs: {samples: grey, arena: arena}}
    background: {stage: Backdrops, inputs: {samples: grey, arena: arena}}
    pick:
      stage: PickAnimals
      inputs: {samples: grey, backdrops: background, arena: arena, eligible: eligible, count: count, moves: camera}
    scene: {stage: ModelScene, inputs: {samples: samples, arena: arena, animals: pick}}
  outputs: {animals: pick, scene: scene}
