site_name: blindspot-engine
site_dir: build/site
# Plain file names, so that the site opens from the disk.
use_directory_urls: false
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /files/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: indigo}
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site/style.css]
extra:
  # Written by the hooks. With this name, the offline plugin fetches no script of its own.
  polyfills: [site/iframe-worker.js]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 4}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search:
      separator: '[\s\-_.,:()\[\]=]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            members: false
            group_by_category: false
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            show_attribute_values: false
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}

nav:
  - Start here:
      - Overview: index.md
      - Tutorial: tutorial.md
      - The screens: screens.md
      - Coming from PsychoPy: from-psychopy.md
      - Coming from Ling's tool: from-ling.md
  - How to:
      - Set up a lab: lab.md
      - Set up an eye tracker: trackers.md
      - Map a blind spot: blindspot.md
      - Map adaptively: adaptive.md
      - Retest a map: recheck.md
      - Write a study: studies.md
      - Show stimuli in stereo: stereo.md
      - Send EEG and MEG markers: markers.md
      - Run a scan: scanner.md
      - Connect triggers and buttons: boxes.md
      - Map retinotopy: retinotopy.md
      - Fit pRFs: prf.md
      - Run gaze-contingent tasks: contingent.md
      - Analyse eye movements: gaze.md
      - Report, import and export: results.md
      - Simulate observers: simulation.md
  - Reference:
      - Commands: commands.md
      - Refusals: refusals.md
      - Protocol files: protocol.md
      - Rig files: rig.md
      - Stimuli: stimuli.md
      - Python guide: python.md
      - API reference: api.md
      - The data folder: data.md
      - Gaze files: gaze-files.md
      - Frame timing: timing.md
      - Glossary: glossary.md
      - Development: development.md
