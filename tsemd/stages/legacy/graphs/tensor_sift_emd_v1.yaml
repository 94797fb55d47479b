# tensor_sift_emd as tsemd 0.1.0 shipped it. It never changes: old variants, settings and runs rely on it.
version: 1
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
    basis: {first: reference_features.basis}
    tree: {first: reference_bins.tree}
    target: {first: reference_signature.histogram}
    colours: {first: reference_colours.model}
  nodes:
    view:
      stage: Focus
      params: {object_pixels: 2500, max_pixels: 40000, max_zoom: 2}
      inputs: {pyramid: pyramid, region: region}

    # Line 5: the Tensor-SIFT image.
    sift: {stage: DenseSIFT, inputs: {image: view.image}}
    features: {stage: TensorProjector, params: {rank: 3}, inputs: {sift: sift, basis: basis}}
    bins: {stage: Partition, inputs: {features: features.features, tree: tree}}

    # Line 6: the first contour.
    start: {stage: MeanShiftInit, inputs: {image: view.image, phi: view.phi, model: colours}}
    start_distance: {like: march, inputs: {phi: start.phi}}

    # Lines 8-22.
    evolve:
      loop:
        until: stop.done
        max: 100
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
          speed: {stage: Balance, params: {growth: 0.15}, inputs: {force: force, phi: phi, target: view.area}}
          step: {stage: LevelSetStep, params: {smoothness: 1.2}, inputs: {phi: phi, force: speed}}
          march: {stage: FastMarch, inputs: {phi: step.phi, iteration: evolve.iteration}}
          stop:
            stage: StopCriterion
            inputs: {cost: match.cost, area: signature.area, target: view.area, history: history}

    result:
      stage: ContourResult
      inputs: {window: view.window, phi: evolve.phi, cost: evolve.match.cost, previous: region}
    outline: {stage: FullSize, inputs: {region: result.region, pyramid: pyramid}}

  outputs:
    region: outline
    status: result.status
    confidence: result.confidence
    emd: evolve.match.cost
    iterations: evolve.iterations
