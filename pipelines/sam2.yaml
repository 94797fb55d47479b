version: 2
description: robust, with SAM 2 on key frames as one more source of detections and one more cue.
extends: robust
segmenter: {name: segment_sam2, shares: [network.weights, network.precision]}

shared:
  nodes:
    network: {stage: Sam2}
    as_filmed: {stage: BuildPyramid, inputs: {image: image}}  # The network needs no help with the light.

setup:
  nodes:
    show:
      use: show
      inputs: {network: network, pyramid: as_filmed, track: begin.track, region: begin.start.region,
        is_marked: begin.start.is_marked, bank: bank}

frame:
  carries:
    bank: {first: show.bank, next: remember}
    interval: {first: show.interval, next: count}
  nodes:
    # On key frames, ask the network. Associate decides whether its answer is the object.
    is_key: {stage: IsKeyFrame, inputs: {track: predict.track, interval: interval, shot: film.shot}}
    aim:
      stage: Aim
      when: is_key
      inputs: {track: predict.track, pyramid: as_filmed, interval: interval, shot: film.shot}
    encode: {stage: Sam2Encode, when: is_key, inputs: {network: network, pyramid: as_filmed, window: aim}}
    find: {stage: Sam2Find, when: is_key, inputs: {embedding: encode, memory: bank}}
    colours: {stage: Describe, passed: true, params: {fine: 0.8, coarse: 2}}
    propose:
      stage: Propose
      when: is_key
      inputs: {finding: find, memory: memory, pyramid: predict.pyramid, describe: colours}
    associate:
      params: {blobs: 0.18, hidden: 0.45, gone: 0.42, remote: 0.15}
      inputs: {proposal: propose}

    crop: {params: {object_pixels: 24000, max_pixels: 100000, enlarged_pixels: 4000}}
    observe: {inputs: {match: associate.match}}
    remember: {stage: Sam2Remember, inputs: {memory: bank, embedding: encode, finding: find, track: decide.track}}
    count: {stage: CountDrift, inputs: {interval: interval, is_key: is_key, track: decide.track, cues: observe.cues}}

subgraphs:
  show:
    description: Show a prompt to the network.
    inputs: {network: Network, pyramid: Pyramid, track: Track, region: Region, is_marked: bool,
      bank: MemoryBank or None}
    nodes:
      fresh: {like: count}
      window: {like: aim, when: is_marked, inputs: {track: track, pyramid: pyramid, interval: fresh}}
      embedding: {like: encode, when: is_marked, inputs: {network: network, pyramid: pyramid, window: window}}
      remembered: {stage: Sam2Learn, inputs: {embedding: embedding, region: region, memory: bank}}
    outputs: {bank: remembered, interval: fresh}

  observe:
    inputs: {match: Region or None}
    nodes:
      logits: {stage: NetworkCue, inputs: {cues: vote.cues, track: track, match: match}}
      fuse: {inputs: {cues: logits}}

  decide:
    nodes:
      verify: {params: {least: 0.01}}

slots:
  distance:
    frame: {nodes: {measure: {like: distance}, propose: {inputs: {distance: measure}}}}
