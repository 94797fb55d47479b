version: 1
description: The paper's tracker with colour as the feature.
extends: tensor_sift_emd

replace:
  sift: null
  features: {stage: Colour, inputs: {image: view.image, sift: null, basis: null}}
  bins: {inputs: {features: features}}
  reference_sift: null
  reference_features: {inputs: {image: reference_view.image, sift: null, phi: null}}
  reference_bins: {inputs: {features: reference_features}}

frame:
  carries: {basis: null}
