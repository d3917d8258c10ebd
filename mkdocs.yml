site_name: maxent_sym
use_directory_urls: false # so that the site also opens from disk
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Overview: index.md
  - Start:
      - start/formulas.md
      - start/sampler.md
      - start/culture.md
      - start/teaching.md
  - Guides:
      - exact.md
      - gallery.md
      - derivations.md
      - methods.md
      - population.md
      - checking.md
      - own-model.md
      - reactor.md
      - measurements.md
  - Lessons: [] # docs/lessons.py lists the notebooks in examples/
  - Explanation:
      - model.md
      - exact-method.md
      - structure.md
      - paper.md
      - published.md
      - architecture.md
  - Reference:
      - api.md
      - command.md
      - model-formats.md
      - table-formats.md
      - file-formats.md
      - accuracy.md
      - speed.md
      - Each claim's numbers: claims.md
      - upgrading.md
validation:
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/
extra_css: [font.css, site.css]
hooks: [docs/lessons.py, docs/mathml.py]
markdown_extensions:
  - tables
  - pymdownx.highlight: { noclasses: true, pygments_lang_class: true }
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
