site_name: lightsim
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: |
  /tools/
  __pycache__/
hooks:
  - docs/tools/reference.py
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false}
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Guides:
      - guides/rooms.md
      - guides/calibration.md
      - guides/lifetime.md
      - guides/crews.md
      - guides/extending.md
      - guides/search.md
      - guides/clusters.md
      - guides/energy.md
      - guides/plots.md
  - lessons/index.md
  - Reference:
      - reference/scenario.md
      - reference/commands.md
      - reference/metrics.md
      - reference/python.md
      - reference/files.md
  - Background:
      - model.md
      - validation.md
      - speed.md
      - development.md
      - writing.md
