"""SAM 2.1's forward pass as four ONNX graphs, built from its weights. Channels come last."""
