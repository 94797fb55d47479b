# robust as tsemd 0.2.0 shipped it. It never changes: old variants, settings and runs rely on it.
version: 2
description: The tracker for real work. Objects are found, weighed, shared out, judged, and then learned.

shared:
  carries: {light: {next: steady.light}, last: {next: pyramid}, shot: {next: film.shot}}
  nodes:
    steady: {stage: Exposure, params: {tint: 0.3}, inputs: {image: image, light: light}}
    pyramid: {stage: BuildPyramid, inputs: {image: steady.image}}
    film: {stage: Shots, inputs: {pyramid: pyramid, previous: last, shot: shot}}
    scene: {stage: SceneFlow, params: {pixels: 25000}, inputs: {pyramid: pyramid, previous: film.previous}}

setup:
  nodes:
    meet: {use: meet, inputs: {pyramid: pyramid, mask: mask, basis: basis, model: model, earlier: body}}

frame:
  carries:
    body: {first: meet.body, next: keep.remembered}
    sighting: {first: meet.sighting, next: rule.verdict.sighting}
    basis: {first: meet.basis}
    model: {first: meet.trained, next: deny}
    known: {first: meet.spot.look_alikes, next: find.spot.look_alikes}
    guessed: {first: mask_is_guessed}
    key: {first: meet.key, next: weigh.match.key}
    plate: {next: keep.new_plate}
    record: {next: rule.rate.record}
  nodes:
    find:  # Where is it, and who else is there?
      use: find
      inputs: {pyramid: pyramid, previous: film.previous, scene: scene, shot: film.shot, body: body,
        sighting: sighting, basis: basis, model: model, known: known, hidden: marked_hidden}
    weigh:  # Which pixels look and move like it?
      use: weigh
      inputs: {pyramid: pyramid, previous: find.previous, camera: find.move.camera, guess: find.region,
        extent: find.locate.extent, before: find.move.before, sighting: sighting, basis: basis, model: model,
        plate: plate, key: key, guessed: guessed, crowd: find.crowd}
    share:  # Which of those are its own, and not a neighbour's?
      use: share
      inputs: {window: weigh.window, image: weigh.image, evidence: weigh.evidence, carried: weigh.carried,
        past: weigh.past, body: find.move.body, crowd: find.crowd, sighting: sighting,
        followed: find.locate.followed, likeness: weigh.match.likeness}
    rule:  # Is it still the object, and how sure is that?
      use: rule
      inputs: {pyramid: pyramid, shot: film.shot, window: weigh.window, phi: share.cut,
        features: weigh.features, looks: weigh.looks, evidence: share.compete.evidence,
        carried: weigh.carried, followed: find.locate.followed, body: find.move.body, theirs: share.theirs,
        doubt: share.compete.doubt, zoom: weigh.match.zoom, sighting: sighting, record: record,
        hidden: marked_hidden}
    keep:  # What to remember.
      use: keep
      inputs: {window: weigh.window, image: weigh.image, phi: share.cut, features: weigh.features,
        looks: weigh.looks, carried: weigh.carried, trust: weigh.trust, plain: weigh.plain,
        guessed: guessed, theirs: share.theirs, ahead: share.compete.ahead, sighting: rule.verdict.sighting,
        present: rule.verdict.present, distant: find.far.features, clear: find.spot.clear,
        body: find.move.body, extent: weigh.match.extent, model: model, plate: weigh.behind.plate}
    deny:
      stage: Deny
      inputs: {hidden: marked_hidden, window: find.scan.window, features: find.far.features,
        model: keep.trained, sighting: sighting}
    recruit:
      stage: Recruit
      inputs: {look_alikes: find.spot.look_alikes, sighting: rule.verdict.sighting, seen: rule.verdict.region,
        body: find.move.body}
    settle:
      stage: Settle
      inputs: {region: rule.refine, status: rule.verdict.status, confidence: rule.rate.confidence,
        pyramid: pyramid}
  outputs: {region: settle.region, status: settle.status, confidence: settle.confidence,
    emd: rule.verdict.emd, recruits: recruit.recruits, needed: recruit.needed}

subgraphs:
  describe:
    description: Colour at three scales, and Tensor-SIFT.
    inputs: {image: Image, basis: TensorBasis or None}
    nodes:
      sift: {stage: DenseSIFT, params: {window: 10, floor: 0.3}, inputs: {image: image}}
      texture:
        stage: TensorProjector
        params: {rank: 7, samples: 200, sweeps: 8}
        inputs: {sift: sift, basis: basis}
      features:
        stage: Describe
        params: {fine: 0.8, coarse: 2}
        inputs: {image: image, texture: texture.features}
    outputs: {features: features, basis: texture.basis}

  meet:
    description: Learn a prompt. A first glance spots look-alikes, so that they are not learned as background.
    inputs: {pyramid: Pyramid, mask: Mask, basis: TensorBasis or None, model: Appearance or None,
      earlier: Body or None}
    nodes:
      region: {stage: MaskRegion, inputs: {mask: mask}}
      crowd: {like: find.crowd, inputs: {region: region}}
      view: {like: weigh.view, inputs: {pyramid: pyramid, region: region}}
      phi: {stage: Draw, inputs: {window: view.window, region: region}}
      near: {use: describe, inputs: {image: view.image, basis: basis}}
      neighbours: {stage: Others, inputs: {window: view.window, crowd: crowd}}
      recall: {stage: Recall, inputs: {window: view.window, phi: phi, theirs: neighbours, body: earlier}}
      body:
        like: keep.remembered
        inputs: {window: view.window, image: view.image, phi: phi, body: recall, covered: neighbours}
      sighting:  # Tensor-SIFT is left out of its look, since it changes when the object turns.
        stage: FirstSighting
        params: {channels: 11}
        inputs: {region: region, features: near.features, phi: phi, body: body}
      key: {stage: Snapshot, inputs: {window: view.window, image: view.image, phi: phi, theirs: neighbours}}
      scan: {like: find.scan, inputs: {pyramid: pyramid, region: region}}
      far: {use: describe, inputs: {image: scan.image, basis: near.basis}}
      glance:
        like: keep.trained
        params: {prompt_steps: 40, mistakes: 0, samples: 400, hidden: 16}
        inputs: {features: near.features, phi: phi, theirs: neighbours}
      guess: {like: weigh.classify, inputs: {features: far.features, model: glance}}
      spot:
        like: find.spot
        inputs: {routine: scan.routine, window: scan.window, features: far.features, evidence: guess,
          region: region, sighting: sighting, crowd: crowd}
      others: {stage: Others, inputs: {window: view.window, crowd: crowd, look_alikes: spot.look_alikes}}
      trained:
        like: keep.trained
        inputs: {features: near.features, phi: phi, model: model, distant: far.features,
          clear: spot.clear, theirs: others}
    outputs: {basis: near.basis}

  find:
    description: Move the body on, tell it of the others, and look round it or search for it.
    inputs: {pyramid: Pyramid, previous: Pyramid or None, scene: SceneMotion, shot: Shot, body: Body,
      sighting: Sighting, basis: TensorBasis, model: Appearance, known: tuple, hidden: bool}
    nodes:
      move: {stage: Move, inputs: {body: body, scene: scene, pyramid: pyramid, previous: previous}}
      crowd: {stage: Neighbours, inputs: {region: move.whole, sighting: sighting}}
      scan:
        stage: Scan
        inputs: {pyramid: pyramid, region: move.whole, sighting: sighting, shot: shot, previous: previous,
          crowd: crowd, hidden: hidden}
      far: {use: describe, when: scan.made, inputs: {image: scan.image, basis: basis}}
      guess: {like: weigh.classify, when: scan.made, inputs: {features: far.features, model: model}}
      looks:
        like: weigh.looks
        when: scan.made
        inputs: {evidence: guess, features: far.features, sighting: sighting}
      spot:
        stage: Spot
        inputs: {routine: scan.routine, window: scan.window, features: far.features, evidence: looks,
          region: move.whole, sighting: sighting, crowd: crowd, scene: scene, known: known}
      locate:
        stage: Locate
        inputs: {sighting: sighting, followed: move.body, previous: previous, searching: scan.searching,
          window: scan.window, features: far.features, evidence: looks, crowd: crowd}
    outputs: {region: locate.region, previous: locate.previous}

  weigh:
    description: Log-odds at each pixel of a window, from looks, motion, the background and the prompt.
    inputs: {pyramid: Pyramid, previous: Pyramid or None, camera: Affine, guess: Region,
      extent: ndarray or None, before: Region, sighting: Sighting, basis: TensorBasis, model: Appearance,
      plate: Plate or None, key: Keyframe, guessed: bool, crowd: Crowd}
    nodes:
      view:
        stage: Crop
        params: {object_pixels: 14000, max_pixels: 70000, max_zoom: 2.5, enlarged_pixels: 1900, margin: 0.35}
        inputs: {pyramid: pyramid, region: guess, extent: extent}
      lone: {stage: Lone, inputs: {guess: guess, previous: previous, sighting: sighting, crowd: crowd}}
      near: {use: describe, aside: true, inputs: {image: view.image, basis: basis}}
      classify:
        stage: Classify
        aside: true
        params: {stride: 3}
        inputs: {features: near.features, model: model}
      looks:
        stage: Familiar
        aside: true
        inputs: {evidence: classify, features: near.features, sighting: sighting}
      plain:  # If looks alone settle it, the nodes below pass the evidence on as it is.
        stage: Plain
        when: lone
        inputs: {evidence: looks, window: view.window, guess: guess}
      flow:
        stage: CarryOver
        inputs: {window: view.window, image: view.image, guess: guess, before: before, previous: previous,
          camera: camera, plain: plain}
      aligned: {stage: Align, aside: true, inputs: {image: view.image, past: flow.past, key: key}}
      motion: {stage: Continuity, inputs: {evidence: looks, phi: flow.phi, past: flow.past}}
      rare:
        stage: StandOut
        inputs: {evidence: motion.evidence, image: view.image, phi: flow.phi, plain: plain}
      behind:
        stage: PlateMatch
        params: {against: 1.1, favour: 0.3}
        inputs: {evidence: rare, window: view.window, image: view.image, phi: flow.phi,
          plate: plate, camera: flow.camera}
      match:
        stage: Resemble
        inputs: {evidence: behind.evidence, window: view.window, phi: flow.phi, past: flow.past, key: key,
          aligned: aligned, guessed: guessed, crowd: crowd}
    outputs: {window: view.window, image: view.image, features: near.features, evidence: match.evidence,
      carried: flow.phi, past: flow.past, trust: motion.trust}

  share:
    description: Neighbours compete for pixels, and then each is cut out.
    inputs: {window: Window, image: Image, evidence: Evidence, carried: LevelSet, past: Past or None,
      body: Body, crowd: Crowd, sighting: Sighting, followed: bool, likeness: ndarray or None}
    nodes:
      fit:
        stage: Fit
        inputs: {window: window, image: image, evidence: evidence, phi: carried, past: past, body: body,
          crowd: crowd, sighting: sighting, followed: followed, likeness: likeness}
      pieces: {stage: Apportion, inputs: {claim: fit, crowd: crowd}}
      rivals: {stage: Rivals, inputs: {claim: pieces, crowd: crowd}}
      compete: {stage: Compete, inputs: {own: pieces, rivals: rivals}}
      cut:
        stage: CutOut
        inputs: {evidence: compete.evidence, image: image, expected: carried, past: past,
          swollen: compete.swollen}
    outputs: {theirs: compete.theirs}

  rule:
    description: Status, confidence, and the outline at full size.
    inputs: {pyramid: Pyramid, shot: Shot, window: Window, phi: LevelSet, features: Features, looks: Evidence,
      evidence: Evidence, carried: LevelSet, followed: bool, body: Body, theirs: LevelSet or None,
      zoom: float, doubt: float, sighting: Sighting, record: Record or None, hidden: bool}
    nodes:
      verdict:
        stage: Judge
        inputs: {sighting: sighting, window: window, phi: phi, features: features, evidence: looks,
          expected: carried, pyramid: pyramid, shot: shot, body: body, theirs: theirs, zoom: zoom,
          hidden: hidden}
      rate:
        stage: Confidence
        inputs: {status: verdict.status, sighting: verdict.sighting, shot: shot, phi: phi, expected: carried,
          looks: looks, evidence: evidence, followed: followed, doubt: doubt, record: record}
      refine:
        stage: Refine
        aside: true
        params: {reach: 1.45, tolerance: 45}
        inputs: {region: verdict.region, pyramid: pyramid}

  keep:
    description: The body, the background and the model, for the next frame.
    inputs: {window: Window, image: Image, phi: LevelSet, features: Features, looks: Evidence,
      carried: LevelSet, trust: Trust or None, plain: bool or None, guessed: bool, theirs: LevelSet or None,
      ahead: dict, sighting: Sighting, present: bool, distant: Features or None, clear: LevelSet or None,
      body: Body, extent: ndarray or None, model: Appearance, plate: Plate or None}
    nodes:
      remembered:
        stage: Remember
        inputs: {window: window, image: image, phi: phi, body: body, covered: theirs, ahead: ahead,
          present: present, extent: extent}
      new_plate: {stage: UpdatePlate, inputs: {window: window, image: image, phi: phi, plate: plate}}
      trained:
        stage: Study
        inputs: {features: features, phi: phi, model: model, theirs: theirs, distant: distant, clear: clear,
          sighting: sighting, evidence: looks, expected: carried, trust: trust, plain: plain,
          guessed: guessed}

slots:
  features:  # They take Tensor-SIFT's place, beside colour.
    subgraphs:
      describe:
        inputs: {window: Window, pyramid: Pyramid, basis: Mixing or None}
        nodes:
          texture: {stage: SLOT, offers: {image: image, window: window, pyramid: pyramid}}
          scaled: {stage: ScaleFeatures, inputs: {features: texture, image: image, mixing: basis}}
          features: {inputs: {texture: scaled.features}}
        outputs: {basis: scaled.mixing}
      meet:
        inputs: {basis: Mixing or None}
        nodes:
          near: {inputs: {window: view.window, pyramid: pyramid}}
          far: {inputs: {window: scan.window, pyramid: pyramid}}
      find:
        inputs: {basis: Mixing}
        nodes: {far: {inputs: {window: scan.window, pyramid: pyramid}}}
      weigh:
        inputs: {basis: Mixing}
        nodes: {near: {inputs: {window: view.window, pyramid: pyramid}}}
  distance:  # Four stages compare signatures, each as often as it needs, so the stage itself is passed to them.
    shared: {nodes: {distance: {stage: SLOT, passed: true}}}
    frame: {nodes: {deny: {inputs: {distance: distance}}}}
    subgraphs:
      meet: {nodes: {measure: {like: distance}, spot: {inputs: {distance: measure}}}}
      rule: {nodes: {measure: {like: distance}, verdict: {inputs: {distance: measure}}}}
      find:
        nodes: {measure: {like: distance}, spot: {inputs: {distance: measure}}, locate: {inputs: {distance: measure}}}
  cue:
    subgraphs:
      weigh:
        nodes:
          cue:
            stage: SLOT
            offers: {evidence: match.evidence, image: view.image, window: view.window, pyramid: pyramid, phi: flow.phi}
        outputs: {evidence: cue}
