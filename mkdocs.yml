site_name: maxent_sym
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Overview: index.md
  - The model and its units: model.md
  - Reactor questions: reactor.md
  - Measurements: measurements.md
  - Exact integration: exact.md
  - Large regions with a structure: structure.md
  - Derivations: derivations.md
  - A gallery of closed forms: gallery.md
  - Choosing a method: methods.md
  - Your own model and medium: own-model.md
  - The command and its files: command.md
  - Cross-checking: checking.md
  - The paper's results: paper.md
  - Each claim's numbers: claims.md
  - Accuracy: accuracy.md
  - Speed: speed.md
  - API: api.md
  - Architecture: architecture.md
exclude_docs: "*.py"
extra_css: [site.css]
hooks: [docs/mathml.py]
markdown_extensions:
  - tables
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
