site_name: dsge
site_dir: out/manual
use_directory_urls: false
hooks: [docs/hooks/pages.py]
exclude_docs: hooks/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options: { show_root_heading: true, show_source: false, members_order: source, show_bases: false }

markdown_extensions:
  - pymdownx.superfences

validation:
  omitted_files: warn
  anchors: warn

nav:
  - Home: index.md
  - Learn: [getting-started.md, tutorial.md, gallery.md, from-dynare.md, from-gecon.md]
  - Solve: [language.md, solving.md, statistics.md, higher-order.md, paths.md, policy.md, reports.md]
  - Estimate: [estimation.md, data.md, priors.md, samplers.md, gradient.md, results.md]
  - Look up: [api.md, reference.md, backends.md, performance.md, architecture.md, CONTRIBUTING.md]
