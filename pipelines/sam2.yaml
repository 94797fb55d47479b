version: 2
description: SAM 2 on key frames, in a window that follows the object. Optical flow and colour carry it between them.
segmenter: {name: segment_sam2, shares: [network.weights, network.precision]}

shared:
  carries: {last: {next: pyramid}, shot: {next: film.shot}}
  nodes:
    network: {stage: Sam2}
    pyramid: {stage: BuildPyramid, inputs: {image: image}}
    film: {stage: Shots, inputs: {pyramid: pyramid, previous: last, shot: shot}}
    scene: {stage: SceneFlow, inputs: {pyramid: pyramid, previous: film.previous}}

setup:
  nodes:
    prompt: {use: prompt, inputs: {network: network, pyramid: pyramid, mask: mask, memory: memory, model: model}}

frame:
  carries:
    track: {first: prompt.track, next: update.track}
    memory: {first: prompt.remembered, next: remember}
    model: {first: prompt.learned, next: learn}
  nodes:
    predict: {stage: Advance, inputs: {track: track, scene: scene, pyramid: pyramid, previous: film.previous}}

    # On key frames, ask the network.
    is_key: {stage: IsKeyFrame, inputs: {track: predict.track, shot: film.shot, marked_hidden: marked_hidden}}
    aim: {stage: Aim, when: is_key, inputs: {track: predict.track, pyramid: pyramid, shot: film.shot}}
    encode: {stage: Sam2Encode, when: is_key, inputs: {network: network, pyramid: pyramid, window: aim}}
    find: {stage: Sam2Find, when: is_key, inputs: {embedding: encode, memory: memory}}
    others: {stage: OtherTracks, inputs: {track: predict.track}}
    verify:
      stage: Accept
      inputs: {track: predict.track, finding: find, others: others, pyramid: pyramid, previous: film.previous,
        marked_hidden: marked_hidden}
    remember: {stage: Sam2Remember, inputs: {memory: memory, embedding: encode, finding: verify.reliable}}

    # On every frame, weigh each pixel and draw the outline.
    weigh:
      use: weigh
      when: verify.visible
      inputs: {pyramid: pyramid, previous: verify.previous, camera: predict.camera, before: predict.before,
        guess: verify.region, extent: verify.extent, finding: verify.finding, model: model}
    share: {stage: SharePixels, inputs: {evidence: weigh.evidence, window: weigh.window}}
    cut:
      stage: Cut
      when: verify.visible
      params: {smoothness: 9, edge_cost: 0.02, faint: 0.2, iterations: 25}
      inputs: {evidence: share, image: weigh.image}
    update:
      stage: UpdateTrack
      inputs: {track: verify.track, pyramid: pyramid, window: weigh.window, phi: cut, carried: weigh.carried}
    learn:
      stage: Adapt
      params: {steps: 48, memory: 3, loyalty: 0.15}
      inputs: {model: model, finding: verify.reliable, features: weigh.features, phi: cut, evidence: weigh.looks}
    refine: {stage: Refine, params: {reach: 1.45, tolerance: 45}, inputs: {region: update.region, pyramid: pyramid}}
    settle:
      stage: Settle
      inputs: {region: refine, status: update.status, confidence: update.confidence, pyramid: pyramid}
  outputs: {region: settle.region, status: settle.status, confidence: settle.confidence}

subgraphs:
  prompt:
    description: Start a track, and show the prompt to the network and to the appearance model.
    inputs: {network: Network, pyramid: Pyramid, mask: Mask, memory: MemoryBank or None, model: Appearance or None}
    nodes:
      region: {stage: MaskRegion, inputs: {mask: mask}}
      track: {stage: StartTrack, inputs: {region: region, pyramid: pyramid}}
      window: {like: aim, inputs: {track: track, pyramid: pyramid}}
      embedding: {like: encode, inputs: {network: network, pyramid: pyramid, window: window}}
      remembered: {stage: Sam2Learn, inputs: {embedding: embedding, region: region, memory: memory}}
      view: {like: weigh.view, inputs: {pyramid: pyramid, region: region}}
      phi: {stage: Draw, inputs: {window: view.window, region: region}}
      features: {like: weigh.features, inputs: {image: view.image}}
      learned: {stage: Learn, params: {prompt_steps: 160}, inputs: {features: features, phi: phi, model: model}}

  weigh:
    description: Log-odds at each pixel of a window, from looks, motion and the network.
    inputs: {pyramid: Pyramid, previous: Pyramid or None, camera: Affine, before: Region, guess: Region,
      extent: ndarray or None, finding: Finding or None, model: Appearance}
    nodes:
      view:
        stage: Crop
        params: {object_pixels: 24000, max_pixels: 100000, max_zoom: 2.5, enlarged_pixels: 4000, margin: 0.3}
        inputs: {pyramid: pyramid, region: guess, extent: extent}
      features: {stage: Describe, params: {fine: 0.8, coarse: 2.5}, inputs: {image: view.image}}
      looks: {stage: Classify, params: {stride: 2}, inputs: {features: features, model: model}}
      flow:
        stage: CarryOver
        params: {stride: 3}
        inputs: {window: view.window, image: view.image, guess: guess, before: before, previous: previous,
          camera: camera}
      motion: {stage: Continuity, inputs: {evidence: looks, phi: flow.phi, past: flow.past}}
      fuse: {stage: AddLogits, inputs: {evidence: motion, window: view.window, carried: flow.phi, finding: finding}}
    outputs: {window: view.window, image: view.image, carried: flow.phi, evidence: fuse}

slots:
  features:  # They go beside colour, in the appearance model.
    setup: {nodes: {prompt: {inputs: {mixing: mixing}}}}
    frame:
      carries: {mixing: {first: prompt.scaled.mixing}}
      nodes: {weigh: {inputs: {mixing: mixing}}}
    subgraphs:
      prompt:
        inputs: {mixing: Mixing or None}
        nodes:
          texture: {like: weigh.texture, offers: {image: view.image, window: view.window, pyramid: pyramid}}
          scaled: {like: weigh.scaled, inputs: {features: texture, image: view.image, mixing: mixing}}
          features: {inputs: {texture: scaled.features}}
      weigh:
        inputs: {mixing: Mixing}
        nodes:
          texture: {stage: SLOT, offers: {image: view.image, window: view.window, pyramid: pyramid}}
          scaled: {stage: ScaleFeatures, inputs: {features: texture, image: view.image, mixing: mixing}}
          features: {inputs: {texture: scaled.features}}
  cue:
    subgraphs:
      weigh:
        nodes:
          cue:
            stage: SLOT
            offers: {evidence: fuse, image: view.image, window: view.window, pyramid: pyramid, phi: flow.phi}
        outputs: {evidence: cue}
