version: 2
description: The paper's level set with a signature for the background too, and colour beside Tensor-SIFT.
extends: tensor_sift_emd

shared:
  carries:
    light: {next: steady.light}
  nodes:
    steady: {stage: Exposure, params: {least: 0.003}, inputs: {image: image, light: light}}

setup:
  nodes:
    first:
      use: sides
      inputs: {image: reference_view.image, texture: reference_features.features, phi: reference_view.phi}

frame:
  carries:
    cells: {first: first.sorted.tree}
    prompted_look: {first: first.inside}
    look: {first: first.inside, next: new_look}
    background: {first: first.outside, next: new_background}
  nodes:
    now: {use: sides, inputs: {image: view.image, texture: features.features, phi: start_distance, tree: cells}}
    around: {stage: Blend, params: {rate: 0.3}, inputs: {old: background, new: now.outside}}
    left: {like: now.around, inputs: {bins: now.bins, phi: evolve.phi}}
    new_background: {stage: Blend, params: {rate: 0.4}, inputs: {old: background, new: left.histogram}}
    contrast: {stage: Contrast, inputs: {bins: now.bins, inside: look, outside: around}}
    head: {stage: HeadStart, inputs: {contrast: contrast, phi: start_distance, image: view.image, target: size}}
    found: {like: now.within, inputs: {bins: now.bins, phi: evolve.phi}}
    new_look: {stage: Blend, params: {rate: 0.04, loyalty: 0.05}, inputs: {old: look, new: found.histogram, anchor: prompted_look}}

replace:
  pyramid: {inputs: {image: steady.image}}
  view: {params: {object_pixels: 4000, max_zoom: 3}}
  start: {params: {enlarge: 1.1, distinct: 2, renewal: 0.02}}
  speed: {stage: TwoRegionForce, inputs: {contrast: head.contrast, area: signature.area, phi: null}}
  evolve: {loop: {carries: {phi: {first: head.phi}}}}
  step: {params: {smoothness: 0.6}}
  stop: {inputs: {target: null}}
  outline: {stage: Refine}

subgraphs:
  sides:
    inputs: {image: Image, texture: Features, phi: LevelSet, tree: Tree or None}
    nodes:
      joined: {stage: WithColour, inputs: {image: image, texture: texture}}
      sorted: {stage: Partition, params: {depth: 9}, inputs: {features: joined, tree: tree, phi: phi}}
      within: {stage: Signature, params: {kernel: epanechnikov}, inputs: {bins: sorted.bins, phi: phi}}
      around: {stage: Signature, params: {kernel: uniform, side: outside}, inputs: {bins: sorted.bins, phi: phi}}
    outputs: {bins: sorted.bins, inside: within.histogram, outside: around.histogram}

slots:
  features:
    replace:
      first: {inputs: {texture: reference_scaled.features}}
      now: {inputs: {texture: scaled.features}}
  cue:
    frame:
      nodes:
        evolve: null
        cued: {stage: CueForce, params: {weight: 1, cap: 20}, inputs: {force: contrast, evidence: cue}}
        head: {inputs: {contrast: cued}}
