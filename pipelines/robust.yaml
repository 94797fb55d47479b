version: 2
description: The tracker for real work. It adds background, motion and online learning to the paper's stages.

shared:
  carries:
    light: {next: steady.light}
    previous: {next: pyramid}
  nodes:
    steady: {stage: Exposure, inputs: {image: image, light: light}}
    pyramid: {stage: BuildPyramid, inputs: {image: steady.image}}
    scene: {stage: SceneFlow, inputs: {pyramid: pyramid, previous: previous}}

setup:
  nodes:
    meet: {use: meet, inputs: {pyramid: pyramid, mask: mask, basis: basis, model: model}}

frame:
  carries:
    region: {first: meet.region, next: judge.region}
    sighting: {first: meet.sighting, next: judge.sighting}
    basis: {first: meet.basis}
    model: {first: meet.trained, next: learn}
    plate: {next: weigh.plate}
  nodes:
    find:
      use: find
      inputs: {pyramid: pyramid, previous: previous, scene: scene, region: region, sighting: sighting, basis: basis, model: model}
    weigh:
      use: weigh
      inputs: {pyramid: pyramid, previous: find.previous, camera: find.camera, guess: find.region, region: region, sighting: sighting, basis: basis, model: model, plate: plate}
    judge:
      stage: Presence
      inputs: {sighting: sighting, window: weigh.view.window, phi: weigh.prune, features: weigh.look.features, evidence: weigh.looks, expected: weigh.flow.phi, pyramid: pyramid}
    refine: {stage: Refine, inputs: {region: judge.region, pyramid: pyramid}}
    settle: {stage: Settle, inputs: {region: refine, status: judge.status, confidence: judge.confidence, pyramid: pyramid}}
    learn:
      stage: Learn
      inputs: {features: weigh.look.features, phi: weigh.prune, model: model, evidence: weigh.looks, status: judge.status, expected: weigh.flow.phi, distant: find.look.features, distant_phi: find.wide.clear, trust: weigh.doubt.trust}
  outputs: {region: settle.region, status: settle.status, confidence: settle.confidence, emd: judge.emd}

subgraphs:
  describe:
    inputs: {image: Image, basis: TensorBasis or None}
    nodes:
      sift: {stage: DenseSIFT, params: {window: 12, floor: 0.3}, inputs: {image: image}}
      texture: {stage: TensorProjector, params: {rank: 10, samples: 600, sweeps: 12}, inputs: {sift: sift, basis: basis}}
      features: {stage: Describe, inputs: {image: image, texture: texture.features}}
    outputs: {features: features, basis: texture.basis}
  meet:
    inputs: {pyramid: Pyramid, mask: Mask, basis: TensorBasis or None, model: Appearance or None}
    nodes:
      region: {stage: MaskRegion, inputs: {mask: mask}}
      view: {like: weigh.view, inputs: {pyramid: pyramid, region: region}}
      near: {use: describe, inputs: {image: view.image, basis: basis}}
      wide: {like: find.wide, inputs: {pyramid: pyramid, region: region}}
      far: {use: describe, inputs: {image: wide.image, basis: near.basis}}
      sighting: {stage: FirstSighting, inputs: {region: region, features: near.features, phi: view.phi}}
      trained: {like: learn, inputs: {features: near.features, phi: view.phi, model: model, distant: far.features, distant_phi: wide.clear}}
    outputs: {basis: near.basis}
  find:
    inputs: {pyramid: Pyramid, previous: Pyramid or None, scene: SceneMotion, region: Region, sighting: Sighting, basis: TensorBasis, model: Appearance}
    nodes:
      follow: {stage: Follow, inputs: {region: region, scene: scene, pyramid: pyramid, previous: previous}}
      wide: {stage: Survey, inputs: {pyramid: pyramid, region: follow.region, sighting: sighting}}
      look: {use: describe, inputs: {image: wide.image, basis: basis}}
      guess: {stage: Classify, inputs: {features: look.features, model: model}}
      looks: {like: weigh.looks, inputs: {evidence: guess, features: look.features, sighting: sighting}}
      search:
        stage: Search
        inputs: {sighting: sighting, followed: follow.region, previous: previous, camera: follow.camera, window: wide.window, features: look.features, evidence: looks}
    outputs: {region: search.region, previous: search.previous, camera: search.camera}
  weigh:
    inputs: {pyramid: Pyramid, previous: Pyramid or None, camera: Affine or None, guess: Region, region: Region, sighting: Sighting, basis: TensorBasis, model: Appearance, plate: Plate or None}
    nodes:
      view: {stage: Focus, params: {max_zoom: 4.5}, inputs: {pyramid: pyramid, region: guess}}
      flow: {stage: WindowFlow, inputs: {window: view.window, image: view.image, guess: guess, region: region, previous: previous, camera: camera}}
      look: {use: describe, inputs: {image: view.image, basis: basis}}
      classify: {stage: Classify, inputs: {features: look.features, model: model}}
      looks: {stage: Familiar, inputs: {evidence: classify, features: look.features, sighting: sighting}}
      prior: {stage: ShapePrior, inputs: {evidence: looks, phi: flow.phi}}
      match: {stage: LocalMatch, inputs: {evidence: prior, image: view.image, carried: flow.image, phi: flow.phi}}
      motion: {stage: MotionContrast, inputs: {evidence: match, residual: flow.residual, phi: flow.phi, image: view.image, backdrop: flow.backdrop}}
      doubt: {stage: FlowTrust, inputs: {evidence: motion, baseline: looks, image: view.image, carried: flow.image, backdrop: flow.backdrop}}
      backdrop: {stage: BackdropMatch, inputs: {evidence: doubt.evidence, image: view.image, carried: flow.image, backdrop: flow.backdrop}}
      behind: {stage: PlateMatch, inputs: {evidence: backdrop, window: view.window, image: view.image, phi: flow.phi, plate: plate, camera: camera}}
      cut: {stage: ConvexContour, inputs: {evidence: behind.evidence, image: view.image}}
      prune: {stage: Prune, inputs: {phi: cut, expected: flow.phi, residual: flow.residual}}
      new_plate: {stage: UpdatePlate, inputs: {window: view.window, image: view.image, phi: prune, plate: behind.plate}}
    outputs: {plate: new_plate}
