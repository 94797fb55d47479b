# fast as tsemd 0.2.0 shipped it. It never changes.
version: 2
description: robust at a coarser scale and with a smaller model, for when time matters more than thin parts.
extends: robust_v2

replace:
  scene: {params: {pixels: 12000}}
  weigh.view: {params: {object_pixels: 3600, max_pixels: 18000, max_zoom: 1.5, margin: 0.3}}
  weigh.flow: {params: {stride: 6}}
  weigh.aligned: {params: {halvings: 2}}
  describe.sift: {params: {window: 8}}
  describe.texture: {params: {rank: 4, samples: 120, sweeps: 5}}
  find.move: {params: {reach: 12}}
  find.scan: {params: {object_pixels: 1500, max_pixels: 20000, every: 8}}
  share.cut: {params: {smoothness: 8, iterations: 16}}
  rule.refine: {params: {reach: 1.1}}
  keep.trained: {params: {hidden: 24, prompt_steps: 140, steps: 6, batch: 400, samples: 900, content: 0.1}}
