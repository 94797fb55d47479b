version: 2
description: robust at a coarser scale and with a smaller model, for when time matters more than thin parts.
extends: robust

replace:
  scene: {params: {pixels: 12000}}
  crop: {params: {object_pixels: 3600, max_pixels: 18000, max_zoom: 1.5}}
  describe.sift: {params: {window: 8}}
  describe.texture: {params: {rank: 4, samples: 120, sweeps: 5}}
  explore.widen: {params: {object_pixels: 1500, max_pixels: 20000, every: 8}}
  decide.cut: {params: {smoothness: 3, iterations: 16}}
  upsample: {params: {reach: 1.1}}
  train: {params: {hidden: 24, prompt_steps: 140, steps: 8, every: 3, batch: 400, samples: 900}}
