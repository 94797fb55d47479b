version: 1
description: A level set that parts two textures by maximising the EMD between their Tensor-SIFT signatures.

setup:
  nodes:
    pyramid: {stage: BuildPyramid, inputs: {image: image}}
    view:
      stage: FocusHints
      params: {object_pixels: 300000, max_pixels: 300000, max_zoom: 1, margin: 0.6}
      inputs: {pyramid: pyramid, hints: hints}
    sift: {stage: DenseSIFT, params: {floor: 0.5}, inputs: {image: view.image}}
    features: {stage: TensorProjector, params: {rank: 10}, inputs: {sift: sift}}
    bins: {stage: Partition, params: {depth: 7}, inputs: {features: features.features}}
    start: {like: march, inputs: {phi: view.phi}}
    evolve:
      loop:
        until: settled.done
        max: 1500
        carries:
          phi: {first: start, next: march}
          earlier: {first: start, next: settled.earlier}
          warm: {next: match.plan}
        nodes:
          inside: {stage: Signature, params: {kernel: uniform}, inputs: {bins: bins.bins, phi: phi}}
          outside: {like: inside, params: {side: outside}, inputs: {bins: bins.bins, phi: phi}}
          match:
            stage: TransportSolver
            inputs: {reference: outside.histogram, candidate: inside.histogram, warm: warm}
          force:
            stage: SeparationForce
            inputs:
              bins: bins.bins
              inside: inside.histogram
              outside: outside.histogram
              duals: match.duals
          speed: {stage: Balance, inputs: {force: force, phi: phi}}
          step: {stage: LevelSetStep, params: {smoothness: 2.5}, inputs: {phi: phi, force: speed}}
          march: {stage: FastMarch, inputs: {phi: step.phi, iteration: evolve.iteration}}
          settled:
            stage: Settled
            params: {every: 50, change: 0.002}
            inputs: {phi: march, earlier: earlier, iteration: evolve.iteration}
    region: {stage: Place, inputs: {window: view.window, phi: evolve.phi}}
  outputs:
    region: region

slots:
  features:
    setup:
      nodes:
        features:
          stage: SLOT
          offers: {image: view.image, window: view.window, pyramid: pyramid, channels: given_channels}
        scaled: {stage: ScaleFeatures, inputs: {features: features, image: view.image, phi: view.phi}}
        bins: {inputs: {features: scaled.features}}
    replace:
      force: {params: {pooling: 3}}  # Tensor-SIFT needs more, since it varies within one texture.
  distance:
    replace:
      match: {stage: SLOT, offers: {reference: outside.histogram, candidate: inside.histogram}}
  cue:
    setup:
      nodes:
        even: {stage: NoEvidence, inputs: {window: view.window}}
        cue:
          stage: SLOT
          offers: {evidence: even, image: view.image, window: view.window, pyramid: pyramid, phi: view.phi}
        evolve:
          loop:
            nodes:
              cued: {stage: CueForce, inputs: {force: speed, evidence: cue}}
              step: {inputs: {force: cued}}
