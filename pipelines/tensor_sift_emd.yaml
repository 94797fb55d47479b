version: 2
description: Li's Algorithm 1, with Tensor-SIFT features and the Earth Mover's Distance.

shared:
  nodes:
    pyramid: {stage: BuildPyramid, inputs: {image: image}}

# Lines 1-3: learn the basis and the signature from the reference, which defaults to the prompt.
setup:
  nodes:
    prompted: {stage: MaskRegion, inputs: {mask: mask}}
    reference_pyramid: {stage: BuildPyramid, inputs: {image: reference}}
    reference_region: {stage: MaskRegion, inputs: {mask: reference_mask}}
    reference_view: {like: view, inputs: {pyramid: reference_pyramid, region: reference_region}}
    reference_sift: {like: sift, inputs: {image: reference_view.image}}
    reference_features: {like: features, inputs: {sift: reference_sift, phi: reference_view.phi}}
    reference_bins: {like: bins, inputs: {features: reference_features.features, phi: reference_view.phi}}
    reference_signature: {like: signature, inputs: {bins: reference_bins.bins, phi: reference_view.phi}}
    reference_colours: {like: start, inputs: {image: reference_view.image, phi: reference_view.phi}}

frame:
  carries:
    region: {first: prompted, next: result.region}
    first_region: {first: prompted}
    basis: {first: reference_features.basis}
    tree: {first: reference_bins.tree}
    target: {first: reference_signature.histogram}
    form: {first: reference_colours.ellipse}
    colours: {first: reference_colours.model, next: new_colours.model}
  nodes:
    view:
      stage: Focus
      params: {object_pixels: 2500, max_pixels: 40000, max_zoom: 2}
      inputs: {pyramid: pyramid, region: region}
    size: {stage: ExpectedArea, inputs: {area: view.area, region: region, prompted: first_region}}

    # Line 5: the Tensor-SIFT image.
    sift: {stage: DenseSIFT, params: {window: 6, floor: 0.5}, inputs: {image: view.image}}
    features: {stage: TensorProjector, params: {rank: 3}, inputs: {sift: sift, basis: basis}}
    bins: {stage: Partition, inputs: {features: features.features, tree: tree}}

    # Line 6: the first contour.
    start:
      stage: MeanShiftInit
      params: {enlarge: 1.02, distinct: 5, renewal: 0.2}
      inputs: {image: view.image, phi: view.phi, model: colours, first: form}
    start_distance: {like: march, inputs: {phi: start.phi}}

    # Lines 8-22.
    evolve:
      loop:
        until: stop.done
        max: 300
        carries:
          phi: {first: start_distance, next: march}
          warm: {next: match.plan}
          history: {next: stop.history}
        nodes:
          signature: {stage: Signature, params: {kernel: normal}, inputs: {bins: bins.bins, phi: phi}}
          match:
            stage: TransportSolver
            inputs: {reference: target, candidate: signature.histogram, warm: warm}
          force:
            stage: ShapeForce
            inputs: {bins: bins.bins, histogram: signature.histogram, duals: match.duals}
          speed:
            stage: Balance
            params: {growth: 0.02, pooling: 1}
            inputs: {force: force, phi: phi, target: size}
          step: {stage: LevelSetStep, params: {smoothness: 1.8}, inputs: {phi: phi, force: speed}}
          march: {stage: FastMarch, inputs: {phi: step.phi, iteration: evolve.iteration}}
          stop:
            stage: StopCriterion
            params: {tolerance: 0.005}
            inputs: {cost: match.cost, area: signature.area, target: size, history: history}

    result:
      stage: ContourResult
      inputs: {window: view.window, phi: evolve.phi, cost: evolve.match.cost, previous: region}
    new_colours: {like: start, inputs: {image: view.image, phi: evolve.phi, earlier: colours}}
    outline: {stage: FullSize, inputs: {region: result.region, pyramid: pyramid}}
    settle:
      stage: Settle
      inputs: {region: outline, status: result.status, confidence: result.confidence, pyramid: pyramid}

  outputs:
    region: settle.region
    status: settle.status
    confidence: settle.confidence
    emd: evolve.match.cost
    iterations: evolve.iterations

slots:
  features:
    setup:
      nodes:
        reference_features:
          offers: {image: reference_view.image, window: reference_view.window, pyramid: reference_pyramid}
        reference_scaled: {like: scaled, inputs: {features: reference_features, image: reference_view.image}}
        reference_bins: {inputs: {features: reference_scaled.features}}
    frame:
      carries: {mixing: {first: reference_scaled.mixing}}
      nodes:
        features: {stage: SLOT, offers: {image: view.image, window: view.window, pyramid: pyramid}}
        scaled: {stage: ScaleFeatures, inputs: {features: features, image: view.image, mixing: mixing}}
        bins: {inputs: {features: scaled.features}}
  distance:
    replace:
      match: {stage: SLOT, offers: {reference: target, candidate: signature.histogram}}
  cue:
    frame:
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
