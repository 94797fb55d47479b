version: 2
description: An object from clicks, a box, a rough mask or scribbles, by SAM 2. It also amends a tracked mask.

setup:
  nodes:
    network: {stage: Sam2, params: {size: 1024}}
    pyramid: {stage: BuildPyramid, inputs: {image: image}}
    view: {stage: Zoom, inputs: {network: network, pyramid: pyramid, hints: hints, clicks: given_clicks}}
    encode: {stage: Sam2Encode, inputs: {network: view.network, pyramid: pyramid, window: view.window}}
    decode: {stage: Sam2Segment, inputs: {embedding: encode, hints: hints, clicks: given_clicks}}

    # Clicks that turn out to be on something small get a second, closer look.
    near: {like: view, inputs: {network: network, pyramid: pyramid, hints: hints, clicks: given_clicks, rough: decode}}
    near_encode: {like: encode, when: near.is_new, inputs: {network: near.network, pyramid: pyramid, window: near.window}}
    near_decode: {like: decode, when: near.is_new, inputs: {embedding: near_encode, hints: hints, clicks: given_clicks}}

    obey:
      stage: EnforceClicks
      inputs: {region: decode, closer: near_decode, pyramid: pyramid, clicks: given_clicks, tracked: tracked_mask}
  outputs: {region: obey}
