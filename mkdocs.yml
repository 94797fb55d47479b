site_name: tsemd
site_description: Follow an object's outline through a video, on a CPU
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences:
      custom_fences: [{name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format ""}]
extra_javascript: [https://unpkg.com/mathjax@3.2.2/es5/tex-mml-chtml.js]
nav:
  - index.md
  - tutorial.md
  - Guides: [app.md, tracking.md, labelling.md, animals.md, exporting.md, segmenting.md]
  - Gallery: [gallery/paper.md, gallery/feature.md, gallery/texture.md, gallery/comparing.md]
  - Building your own: [variants.md, writing-a-stage.md, method.md, sam2.md]
  - Reference: [api.md, stages.md, pipelines.md, formats.md, benchmarks.md, architecture.md, CHANGELOG.md]
