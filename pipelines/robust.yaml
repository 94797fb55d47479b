version: 2
description: The tracker for real work. Predict or search, classify, let memories vote, share, cut, verify, learn.

shared:
  carries: {light: {next: steady.light}, last: {next: pyramid}, shot: {next: film.shot}}
  nodes:
    steady: {stage: Exposure, params: {tint: 0.3}, inputs: {image: image, light: light}}
    pyramid: {stage: BuildPyramid, inputs: {image: steady.image}}
    film: {stage: Shots, inputs: {pyramid: pyramid, previous: last, shot: shot}}
    scene: {stage: SceneFlow, params: {pixels: 25000}, inputs: {pyramid: pyramid, previous: film.previous}}

setup:
  nodes:
    begin:
      use: begin
      inputs: {pyramid: pyramid, mask: mask, guessed: mask_is_guessed, track: track, memory: memory, model: model,
        basis: basis}

frame:
  carries:
    track: {first: begin.track, next: decide.track}
    memory: {first: begin.memory, next: memorise}
    model: {first: begin.model, next: train}
    basis: {first: begin.basis}
  nodes:
    # Where is it?
    predict:
      stage: Predict
      inputs: {track: track, pyramid: pyramid, previous: film.previous, scene: scene, shot: film.shot,
        marked_hidden: marked_hidden}
    explore:
      use: explore
      inputs: {pyramid: predict.pyramid, shot: film.shot, track: predict.track, memory: memory, model: model,
        basis: basis}
    associate:
      stage: Associate
      inputs: {track: predict.track, detections: explore.detections, scene: scene, wells: wells}

    # Which pixels are it?
    crop:
      stage: Crop
      when: associate.is_located
      params: {object_pixels: 12000, max_pixels: 60000, max_zoom: 2.5, enlarged_pixels: 1900, margin: 0.3}
      inputs: {pyramid: predict.pyramid, region: associate.region, extent: associate.extent}
    observe:
      use: observe
      when: associate.is_located
      inputs: {window: crop.window, image: crop.image, track: associate.track, memory: memory,
        model: model, basis: basis}
    assign:
      stage: Assign
      inputs: {window: crop.window, evidence: observe.fused, support: observe.support, fences: fences}
    decide:
      use: decide
      inputs: {track: associate.track, memory: memory, image: crop.image, features: observe.features,
        cues: observe.cues, evidence: assign.evidence, theirs: assign.theirs}
    upsample:
      stage: Refine
      aside: true
      params: {reach: 1.45, tolerance: 45}
      inputs: {region: decide.region, pyramid: predict.pyramid}

    # What is there to learn?
    memorise:
      stage: Memorise
      inputs: {memory: memory, track: decide.track, window: crop.window, image: crop.image,
        features: observe.features, cues: observe.cues}
    train:
      stage: Train
      inputs: {model: model, track: decide.track, window: crop.window, features: observe.features,
        cues: observe.cues, distant: explore.features, clear: explore.clear}
  outputs: {region: upsample, status: decide.status, confidence: decide.confidence, emd: decide.emd,
    recruits: associate.recruits, needed: associate.needed}

subgraphs:
  describe:
    description: Colour at three scales, and Tensor-SIFT.
    inputs: {image: Image, basis: TensorBasis or None}
    nodes:
      sift: {stage: DenseSIFT, params: {window: 10, floor: 0.3}, inputs: {image: image}}
      texture: {stage: TensorProjector, params: {rank: 5, samples: 200, sweeps: 8}, inputs: {sift: sift, basis: basis}}
      features: {stage: Describe, params: {fine: 0.8, coarse: 2}, inputs: {image: image, texture: texture.features}}
    outputs: {features: features, basis: texture.basis}

  begin:
    description: Start a track at a prompt, remember the prompt, and train on it.
    inputs: {pyramid: Pyramid, mask: Mask, guessed: bool, track: Track or None, memory: Memory or None,
      model: Appearance or None, basis: TensorBasis or None}
    nodes:
      start: {stage: Start, inputs: {mask: mask, earlier: track}}
      view: {like: crop, inputs: {pyramid: pyramid, region: start.region}}
      near: {use: describe, inputs: {image: view.image, basis: basis}}
      memorised:
        like: memorise
        inputs: {memory: memory, track: start.track, window: view.window, image: view.image, features: near.features,
          is_guessed: guessed}
      trained: {like: train, inputs: {model: model, track: start.track, window: view.window, features: near.features}}
    outputs: {track: start.track, memory: memorised, model: trained, basis: near.basis}

  explore:
    description: Now and then, find the blobs in a wide window that look like the object.
    inputs: {pyramid: Pyramid, shot: Shot, track: Track, memory: Memory, model: Appearance, basis: TensorBasis}
    nodes:
      widen:
        stage: Widen
        params: {object_pixels: 4000, max_pixels: 55000, max_zoom: 2.5, enlarged_pixels: 1900, margin: 2.5}
        inputs: {track: track, pyramid: pyramid, shot: shot}
      far: {use: describe, when: widen.is_due, inputs: {image: widen.image, basis: basis}}
      classified: {like: observe.appearance, when: widen.is_due, inputs: {features: far.features, model: model}}
      detect:
        stage: Detect
        when: widen.is_due
        inputs: {track: track, memory: memory, window: widen.window, features: far.features, evidence: classified}
    outputs: {detections: detect.detections, features: far.features, clear: detect.clear}

  observe:
    description: Log-odds at each pixel of a window, from the appearance model and the memories' votes.
    inputs: {window: Window, image: Image, track: Track, memory: Memory, model: Appearance,
      basis: TensorBasis}
    nodes:
      near: {use: describe, inputs: {image: image, basis: basis}}
      appearance: {stage: Classify, params: {stride: 3}, inputs: {features: near.features, model: model}}
      vote:
        stage: Vote
        inputs: {track: track, memory: memory, window: window, image: image, looks: appearance}
      fuse: {stage: Fuse, inputs: {cues: vote.cues}}
    outputs: {features: near.features, cues: vote.cues, fused: fuse.evidence, support: fuse.support}

  decide:
    description: Cut the outline, and judge whether it is still the object.
    inputs: {track: Track, memory: Memory, image: Image or None, features: Features or None, cues: Cues or None,
      evidence: Evidence or None, theirs: Mask or None}
    nodes:
      cut:
        stage: Cut
        params: {smoothness: 5, edge_cost: 0.02, faint: 0.2, iterations: 25}
        inputs: {evidence: evidence, image: image}
      verify:
        stage: Verify
        inputs: {track: track, memory: memory, cues: cues, features: features, phi: cut, theirs: theirs}
    outputs: {track: verify.track, region: verify.region, status: verify.status, confidence: verify.confidence,
      emd: verify.emd}

slots:
  features:  # They take Tensor-SIFT's place, beside colour.
    frame: {nodes: {observe: {inputs: {pyramid: predict.pyramid}}}}
    subgraphs:
      describe:
        inputs: {window: Window, pyramid: Pyramid, basis: Mixing or None}
        nodes:
          texture: {stage: SLOT, offers: {image: image, window: window, pyramid: pyramid}}
          scaled: {stage: ScaleFeatures, inputs: {features: texture, image: image, mixing: basis}}
          features: {inputs: {texture: scaled.features}}
        outputs: {basis: scaled.mixing}
      begin:
        inputs: {basis: Mixing or None}
        nodes: {near: {inputs: {window: view.window, pyramid: pyramid}}}
      explore:
        inputs: {basis: Mixing}
        nodes: {far: {inputs: {window: widen.window, pyramid: pyramid}}}
      observe:
        inputs: {basis: Mixing, pyramid: Pyramid}
        nodes: {near: {inputs: {window: window, pyramid: pyramid}}}
  distance:  # Two stages compare signatures, each as often as it needs, so the stage itself is passed to them.
    shared: {nodes: {distance: {stage: SLOT, passed: true}}}
    subgraphs:
      explore: {nodes: {measure: {like: distance}, detect: {inputs: {distance: measure}}}}
      decide: {nodes: {measure: {like: distance}, verify: {inputs: {distance: measure}}}}
  cue:
    frame: {nodes: {observe: {inputs: {pyramid: predict.pyramid}}}}
    subgraphs:
      observe:
        inputs: {pyramid: Pyramid}
        nodes:
          cue:
            stage: SLOT
            offers: {evidence: fuse.evidence, image: image, window: window, pyramid: pyramid, phi: vote.phi}
        outputs: {fused: cue}
