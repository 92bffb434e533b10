# `mkdocs build --strict` writes the manual to site/. It fetches nothing, and nor do its pages.
site_name: geosource
site_description: Is there more disease near that source?
use_directory_urls: false  # so that the pages also open from a disk
hooks: [.ci/site_pages.py]

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched; Pygments colours the code instead
  navigation_depth: 2
extra_css: [site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [.ci/site_docstrings.py]
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - geosource: index.md
  - Start:
      - install.md
      - Tutorial: tutorial.md
      - choosing.md
      - report.md
  - Guides:
      - commands.md
      - sir.md
      - objections.md
      - privacy.md
      - qgis.md
      - python.md
      - notebooks/index.md
  - Reference:
      - inputs.md
      - counts.md
      - outputs.md
      - options.md
      - reference.md
      - glossary.md
  - Background:
      - methods.md
      - validation.md
      - performance.md
      - code.md

not_in_nav: notebooks/*.md
