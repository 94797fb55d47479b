version: 1
description: Chan and Vese's two regions of even brightness. Only the force differs from segment_emd.
extends: segment_emd

replace:
  force:
    stage: ChanVeseForce
    inputs: {image: view.image, phi: phi, bins: null, inside: null, outside: null, duals: null}

slots: {features: null, distance: null}
