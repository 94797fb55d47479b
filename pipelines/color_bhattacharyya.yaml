version: 1
description: Freedman and Zhang's density-matching flow on colour.
extends: color_emd

replace:
  signature: {params: {kernel: uniform}}
  match: {stage: Bhattacharyya, inputs: {warm: null}}
  evolve: {loop: {carries: {warm: null}}}

frame:
  outputs: {emd: null}
