"""The stages of `robust`. `pipelines/robust.yaml` wires them, and docs/method.md gives their equations."""
