title: The Ventcel problem on curved meshes
author: the ventcel-core contributors
copyright: ""
logo: book/_static/logo.svg

# The one setting behind the launch and source buttons and the Colab cell. While it is empty
# there are no such buttons. After changing it, run `python scripts/notebooks.py --no-run`.
repository:
  url: ""
  branch: main

only_build_toc_files: true
exclude_patterns: [".*", build, dist, ventcel_core, tests]

# For `jupyter-book build .`. `ventcel book` runs the notebooks through papermill instead.
execute:
  execute_notebooks: force
  timeout: -1
  raise_on_error: true
  show_tb: true
  stderr_output: remove

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, substitution]

html:
  favicon: book/_static/logo.svg

latex:
  use_jupyterbook_latex: false

sphinx:
  recursive_update: false
  config:
    # Jupyter Book's own list, less the extensions that load scripts from the network.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx_book_theme
      - sphinx_comments # switched off, but Jupyter Book sets its option
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
      - ventcel_core.book.sphinx.site
      - ventcel_core.book.sphinx.outputs
    language: en
    bibtex_bibfiles: [book/references.bib]
    bibtex_default_style: plain
    bibtex_reference_style: label
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_context: { default_mode: auto }
    html_show_copyright: false
    html_show_search_summary: false # summaries are fetched, which a page on disk may not do
    html_use_index: false
    math_eqref_format: "({number})"
    myst_heading_anchors: 3
    numfig_format: { figure: Figure %s, table: Table %s, code-block: Listing %s, section: Section %s }
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    # Widgets need a kernel, and their scripts come from the network.
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides: [[html, application/vnd.jupyter.widget-view+json, null]]
    mathjax3_config:
      tex:
        packages: { "[-]": [noundefined, noerrors] } # a mistyped macro shows as an error
