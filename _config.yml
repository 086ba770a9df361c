title: wfmor
author: the wfmor developers
copyright: "2026"
only_build_toc_files: true
# Hidden folders escape only_build_toc_files, and each notebook has a .py twin.
exclude_patterns: [.venv, .git, .github, ".*_cache", .hypothesis, _build, build, "notebooks/*.py", notebooks/wfmor-results, "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: force  # the cache would not notice a change in wfmor
  timeout: 1500
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

html:
  use_repository_button: false

sphinx:
  local_extensions: {docstrings: book, downloads: book, quiet: book}
  config:
    # Jupyter Book's own list, less Thebe, whose script is broken and names another site.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments  # idle, but Jupyter Book passes it settings
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinxcontrib.bibtex
      - sphinx_multitoc_numbering
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - docstrings
      - downloads
    nb_execution_raise_on_error: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    autodoc_typehints: none
    autodoc_member_order: bysource
    html_static_path: [book/static]
    html_css_files: [book.css]
