site_name: bayeshull
site_description: Bayesian reliability of ageing ship hulls, updated from thickness surveys
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
theme:
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
markdown_extensions: [admonition, pymdownx.highlight, pymdownx.superfences]
nav:
  - index.md
  - Learn:
      - tutorial.md
      - your-ship.md
  - How to:
      - Read the report: report.md
      - Draw sections, one or several: sections.md
      - Import a design model: import.md
      - Read the gauging firm's files: reading.md
      - Follow tanks and coating: spaces.md
      - See whether she passes class: class.md
      - Record repairs and plan a docking: planning.md
      - Add crack inspections: cracks.md
      - Choose a strength method: strength.md
      - Learn the loads: loads.md
      - Assess a fleet: fleets.md
      - Find a service life: life.md
      - Work in Python: python.md
      - Extend the PyMC model: your-model.md
      - Use one method on its own: library.md
  - Reference:
      - commands.md
      - files.md
      - api.md
      - glossary.md
  - Background:
      - model.md
      - instruments.md
      - validation.md
      - performance.md
      - architecture.md
