# `make docs` builds the manual into site/. Any warning, such as a broken link, fails the build.
site_name: blockir
site_description: Exact quantum block encodings of finite element operators on regular grids
strict: true
use_directory_urls: false # The built pages can then be opened without a server.
exclude_docs: /hooks/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The order of reading. A page that is not listed is added at the end of its folder's section.
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-circuit.md
      - tutorials/matrix-to-circuit.ipynb
      - tutorials/comparing-frameworks.ipynb
      - tutorials/picture-to-stiffness.ipynb
      - tutorials/bracket.md
      - tutorials/textbook-problems.md
      - tutorials/measuring.md
  - How-to guides:
      - how-to/operators.md
      - how-to/own-matrix.md
      - how-to/microstructures.md
      - how-to/fields.md
      - how-to/data.md
      - how-to/objectives.md
      - how-to/verify.md
      - how-to/export.md
      - how-to/tables.md
      - how-to/clifford-t.md
      - how-to/hardware.md
      - how-to/tools.md
      - how-to/algorithms.md
      - how-to/loads.md
      - how-to/modes.md
      - how-to/homogenization.md
  - Explanations:
      - explanation/block-encodings.md
      - explanation/constructions.md
      - explanation/multilevel.md
      - explanation/read-out.md
      - explanation/verification.md
      - explanation/benchmarks.md
      - explanation/peers.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/ir.md
      - reference/reports.md
      - reference/conventions.md
      - reference/qasm.md
      - reference/limits.md
      - reference/compat.md
  - Project:
      - architecture.md
      - upgrading.md

hooks:
  - docs/hooks/notebooks.py
  - docs/hooks/navigation.py
  - docs/hooks/commands.py
  - docs/hooks/mathematics.py
  - docs/hooks/offline_search.py

theme:
  name: material
  font: false # The site loads nothing from the internet.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - toc.follow

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # Operators and shapes get their signatures at run time, where the site cannot see them.
            # tests/test_docstrings.py compares the documented parameters with the real ones.
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            docstring_section_style: list
            extensions: [docs/hooks/keys.py]
            filters: ["!^_", "!^model_fields$"]
            heading_level: 3
            inherited_members: true
            members_order: [__all__, source]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

extra_css:
  - assets/manual.css
