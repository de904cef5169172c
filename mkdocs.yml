site_name: sbmlgen
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [tables.css]
exclude_docs: |
  *.py
  __pycache__
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start:
      - index.md
      - tutorial.md
  - How to:
      - cultures.md
      - plates.md
      - fitting.md
      - notebooks.md
      - cross-checking.md
      - copasi.md
      - tellurium.md
      - steady-states.md
      - archives.md
      - circuits.md
      - experiments.md
  - Reference:
      - commands.md
      - api.md
      - models.md
      - sbml.md
      - backends.md
      - limits.md
  - Background:
      - performance.md
      - architecture.md
