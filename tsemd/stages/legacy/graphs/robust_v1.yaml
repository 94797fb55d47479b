# robust as tsemd 0.1.0 shipped it. It never changes: old variants, settings and runs rely on it.
version: 1
description: The tracker for real work. It adds background, motion and online learning to the paper's stages.

# Once per frame, for all objects.
shared:
  carries:
    light: {next: steady.light}
    previous: {next: pyramid}
  nodes:
    steady: {stage: Exposure, inputs: {image: image, light: light}}
    pyramid: {stage: BuildPyramid, inputs: {image: steady.image}}
    scene: {stage: SceneFlow, inputs: {pyramid: pyramid, previous: previous}}

# On a prompt. A correction finds the old `basis` and `model` here, and builds on them.
setup:
  nodes:
    prompted: {stage: MaskRegion, inputs: {mask: mask}}
    first_view: {like: view, inputs: {pyramid: pyramid, region: prompted}}
    first_sift: {like: sift, inputs: {image: first_view.image}}
    first_texture: {like: texture, inputs: {sift: first_sift, basis: basis}}
    first_features: {like: features, inputs: {image: first_view.image, texture: first_texture.features}}
    first_wide: {like: wide, inputs: {pyramid: pyramid, region: prompted}}
    first_wide_sift: {like: sift, inputs: {image: first_wide.image}}
    first_wide_texture: {like: texture, inputs: {sift: first_wide_sift, basis: first_texture.basis}}
    first_wide_features:
      like: features
      inputs: {image: first_wide.image, texture: first_wide_texture.features}
    first_sighting:
      stage: FirstSighting
      inputs: {region: prompted, features: first_features, phi: first_view.phi}
    first_model:
      like: learn
      inputs:
        features: first_features
        phi: first_view.phi
        model: model
        distant: first_wide_features
        distant_phi: first_wide.clear

frame:
  carries:
    region: {first: prompted, next: judge.region}
    sighting: {first: first_sighting, next: judge.sighting}
    basis: {first: first_texture.basis}
    model: {first: first_model, next: learn}
    plate: {next: new_plate}
  nodes:
    # Where is it? Follow it, or in trouble search the whole frame.
    follow: {stage: Follow, inputs: {region: region, scene: scene, pyramid: pyramid, previous: previous}}
    wide: {stage: Survey, inputs: {pyramid: pyramid, region: follow.region, sighting: sighting}}
    wide_sift: {like: sift, inputs: {image: wide.image}}
    wide_texture: {like: texture, inputs: {sift: wide_sift, basis: basis}}
    wide_features: {like: features, inputs: {image: wide.image, texture: wide_texture.features}}
    wide_guess: {like: guess, inputs: {features: wide_features, model: model}}
    wide_looks: {like: looks, inputs: {evidence: wide_guess, features: wide_features, sighting: sighting}}
    search:
      stage: Search
      inputs:
        sighting: sighting
        followed: follow.region
        previous: previous
        camera: follow.camera
        window: wide.window
        features: wide_features
        evidence: wide_looks
    view: {stage: Focus, params: {max_zoom: 4.5}, inputs: {pyramid: pyramid, region: search.region}}
    flow:
      stage: WindowFlow
      inputs:
        window: view.window
        image: view.image
        guess: search.region
        region: region
        previous: search.previous
        camera: search.camera

    # Which pixels are it? Each cue adds its log-odds to the one before.
    sift: {stage: DenseSIFT, params: {window: 12, floor: 0.3}, inputs: {image: view.image}}
    texture:
      stage: TensorProjector
      params: {rank: 10, samples: 600, sweeps: 12}
      inputs: {sift: sift, basis: basis}
    features: {stage: Describe, inputs: {image: view.image, texture: texture.features}}
    guess: {stage: Classify, inputs: {features: features, model: model}}
    looks: {stage: Familiar, inputs: {evidence: guess, features: features, sighting: sighting}}
    prior: {stage: ShapePrior, inputs: {evidence: looks, phi: flow.phi}}
    match:
      stage: LocalMatch
      inputs: {evidence: prior, image: view.image, carried: flow.image, phi: flow.phi}
    motion:
      stage: MotionContrast
      inputs:
        evidence: match
        residual: flow.residual
        phi: flow.phi
        image: view.image
        backdrop: flow.backdrop
    doubt:
      stage: FlowTrust
      inputs:
        evidence: motion
        baseline: looks
        image: view.image
        carried: flow.image
        backdrop: flow.backdrop
    backdrop:
      stage: BackdropMatch
      inputs: {evidence: doubt.evidence, image: view.image, carried: flow.image, backdrop: flow.backdrop}
    behind:
      stage: PlateMatch
      inputs:
        evidence: backdrop
        window: view.window
        image: view.image
        phi: flow.phi
        plate: plate
        camera: search.camera

    # The outline, and whether to believe it.
    cut: {stage: ConvexContour, inputs: {evidence: behind.evidence, image: view.image}}
    prune: {stage: Prune, inputs: {phi: cut, expected: flow.phi, residual: flow.residual}}
    judge:
      stage: Presence
      inputs:
        sighting: sighting
        window: view.window
        phi: prune
        features: features
        evidence: looks
        expected: flow.phi
        pyramid: pyramid
    refine: {stage: Refine, inputs: {region: judge.region, pyramid: pyramid}}

    # What to remember.
    learn:
      stage: Learn
      inputs:
        features: features
        phi: prune
        model: model
        evidence: looks
        status: judge.status
        expected: flow.phi
        distant: wide_features
        distant_phi: wide.clear
        trust: doubt.trust
    new_plate:
      stage: UpdatePlate
      inputs: {window: view.window, image: view.image, phi: prune, plate: behind.plate}

  outputs:
    region: refine
    status: judge.status
    confidence: judge.confidence
    emd: judge.emd
