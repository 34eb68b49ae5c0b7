site_name: warpfit
site_description: Separate the variation of curves in timing from their variation in height
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [docs/repository.py, docs/reference.py, docs/maths.py]
exclude_docs: |
  *.py
  __pycache__
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: { warnings: false }
            extensions: [docs/reference.py:RealSignatures]
            filters: ["!^_"]
            heading_level: 1
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: true
            docstring_section_style: list
markdown_extensions:
  - tables
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences
  - toc: { permalink: true }
validation:
  anchors: warn
nav:
  - index.md
  - The workflow: [workflow.md, reproduction.md, studies.md, repository/config/README.md]
  - Guide: [start.md, concepts.md, gallery.md, timing.md, cohorts.md, shapes.md, choosing.md, families.md, files.md]
  - Methods: [model.md, methods.md, accuracy.md, performance.md]
  - Reference: [api.md, registr.md]
  - development.md
