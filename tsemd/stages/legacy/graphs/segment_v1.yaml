# segment as tsemd 0.1.0 shipped it. It never changes: old variants, settings and runs rely on it.
version: 1
description: An object from a box, a rough mask or scribbles, by learning its look and cutting it out in turn.

setup:
  nodes:
    pyramid: {stage: BuildPyramid, inputs: {image: image}}
    view: {stage: FocusHints, inputs: {pyramid: pyramid, hints: hints}}
    features: {stage: Describe, params: {fine: 0.6, coarse: 1.5}, inputs: {image: view.image}}
    barrier: {stage: Barrier, inputs: {image: view.image, hints: view.hints}}
    first_anchor: {like: anchor, params: {bias: 1}, inputs: {evidence: barrier, hints: view.hints}}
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
          anchor: {stage: Anchor, inputs: {evidence: looks, hints: view.hints, extra: barrier}}
          cut:
            stage: ConvexContour
            params: {smoothness: 16, edge_cost: 0.1, iterations: 100}
            inputs: {evidence: anchor, image: view.image}
          settled: {stage: Settled, inputs: {phi: cut, earlier: phi, iteration: rounds.iteration}}
    region: {stage: Place, inputs: {window: view.window, phi: rounds.phi}}
    refine: {stage: Refine, inputs: {region: region, pyramid: pyramid}}
  outputs:
    region: refine
