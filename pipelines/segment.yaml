version: 2
description: An object from clicks, a box, a rough mask or scribbles, by learning its look and cutting it out in turn.

setup:
  nodes:
    pyramid: {stage: BuildPyramid, inputs: {image: image}}
    rough: {stage: RoughOut, inputs: {pyramid: pyramid, hints: hints, clicks: given_clicks}}
    view: {stage: FocusHints, inputs: {pyramid: pyramid, hints: rough.hints}}
    features: {stage: Describe, params: {fine: 0.6, coarse: 1.5}, inputs: {image: view.image}}
    barrier: {stage: Barrier, params: {weight: 1}, inputs: {image: view.image, hints: view.hints}}
    pull:
      stage: Pull
      inputs: {evidence: barrier, window: view.window, image: view.image, clicks: given_clicks, prior: rough.prior}
    flow: {stage: Parallax, inputs: {window: view.window, image: view.image, hints: view.hints, other: frame_beside}}
    first_motion: {like: motion, inputs: {evidence: pull, flow: flow, phi: view.phi}}
    first_anchor: {like: anchor, params: {bias: 2}, inputs: {evidence: first_motion, hints: view.hints}}
    first_cut: {like: cut, params: {smoothness: 7}, inputs: {evidence: first_anchor, image: view.image}}
    rounds:
      loop:
        until: settled.done
        max: 4
        carries:
          phi: {first: first_cut, next: cut}
        nodes:
          # A small, briefly trained model, new each round, cannot memorise the last round's mistakes.
          learn:
            stage: Learn
            params:
              hidden: 24
              prompt_steps: 60
              rate: 0.015
              batch: 512
              samples: 1000
              background: 0.5
              mistakes: 0
              disputed: 0.3
              jitter: 0.1
            inputs: {features: features, phi: phi, expected: view.phi}
          looks: {stage: Classify, inputs: {features: features, model: learn}}
          motion: {stage: MovesAlike, inputs: {evidence: pull, flow: flow, phi: phi}}
          anchor:
            stage: Anchor
            params: {bias: -1.65, middle: 0.7}
            inputs: {evidence: looks, hints: view.hints, extra: motion}
          tight: {stage: Tight, inputs: {evidence: anchor, hints: view.hints, image: view.image, phi: phi}}
          cut:
            stage: ConvexContour
            params: {smoothness: 17, edge_cost: 0.1, iterations: 100}
            inputs: {evidence: tight, image: view.image}
          settled: {stage: Settled, inputs: {phi: cut, earlier: phi, iteration: rounds.iteration}}
    region: {stage: Place, inputs: {window: view.window, phi: rounds.phi}}
    refine: {stage: Refine, params: {tolerance: 35}, inputs: {region: region, pyramid: pyramid}}
  outputs:
    region: refine

slots:
  features:  # They go beside colour.
    setup:
      nodes:
        texture:
          stage: SLOT
          offers: {image: view.image, window: view.window, pyramid: pyramid, channels: given_channels}
        scaled: {stage: ScaleFeatures, inputs: {features: texture, image: view.image, phi: view.phi}}
        features: {inputs: {texture: scaled.features}}
  cue:
    setup:
      nodes:
        cue:
          stage: SLOT
          offers: {evidence: pull, image: view.image, window: view.window, pyramid: pyramid, phi: view.phi}
    replace:
      first_motion: {inputs: {evidence: cue}}
      motion: {inputs: {evidence: cue}}
