site_name: lightsim
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: |
  /tools/
  __pycache__/
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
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
  - course.md
  - Reference:
      - glossary.md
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
