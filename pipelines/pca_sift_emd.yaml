version: 1
description: The paper's tracker with SIFT reduced by PCA.
extends: tensor_sift_emd

replace:
  features: {stage: PCAProjector}
