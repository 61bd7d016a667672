# `make docs` builds the manual from this file. The site loads nothing from the network.
site_name: aspyc
docs_dir: ..
site_dir: ../../site
exclude_docs: |
  /site/mkdocs.yml
  /site/equations.py
  /img/make.py
  __pycache__/
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra_css: [site/style.css]
hooks: [equations.py]
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # as on GitHub

nav:
  - Contents: README.md
  - Guides:
      - tutorial.md
      - choosing-a-model.md
      - warnings.md
      - from-aspic.md
      - from-spict.md
      - from-jabba.md
  - Commands and files:
      - command-line.md
      - assess.md
      - control-file.md
      - data-files.md
      - age-data.md
      - outputs.md
      - pictures.md
      - results-file.md
      - python-api.md
  - Models:
      - continuous-model.md
      - state-space.md
      - bayesian.md
      - production-models.md
      - age-models.md
      - time-steps.md
      - areas.md
      - priors.md
      - errors.md
      - pooling.md
  - Checks and advice:
      - diagnostics.md
      - bootstrap.md
      - compare.md
      - simulation.md
      - projections.md
      - rules.md
      - evaluation.md
  - Validation:
      - validation/real-stocks.md
      - validation/peers.md
      - validation/papers.md
      - validation/models.md
      - validation/intervals.md
      - validation/checklist.md
      - validation/advice.md
      - performance.md
  - For contributors:
      - contributing.md
      - architecture.md
      - search.md
