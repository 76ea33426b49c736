title: Robust Bayesian Compressed Sensing
author: The rbcs developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", assignments, benchmarks, build, rbcs, tests, tools, "*.egg-info"]

# Every build executes every chapter, but tools/extension.py does it, several at a time.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, dollarmath, linkify]

# tools/extension.py turns the Binder, Colab and repository buttons on: see docs/publishing.md.
repository:
  url: ""
  branch: HEAD
launch_buttons:
  notebook_interface: jupyterlab

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx_reredirects
    - sphinxcontrib.bibtex  # tools/linking.py gives it every chapters/*.bib
  local_extensions:
    tools.extension: .
  recursive_update: true
  config:
    language: en
    html_static_path: [tools/book.css, tools/book.js, tools/search.js]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_show_search_summary: false  # tools/search.js quotes the pages instead
    redirects:  # the addresses that pages had in a release
      chapters/14-recover: 18-scoring.html
      chapters/15-comparison: 20-comparison.html
      chapters/16-snapshots: 21-snapshots.html
      chapters/17-off-grid: 22-off-grid.html
      chapters/18-measured-data: 24-measured-data.html
      chapters/19-playground: 20-comparison.html
      chapters/20-message-passing: 17-message-passing.html
      chapters/21-recordings: 23-recordings.html
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    # Copying an example takes its code, without the prompts and the output.
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
    html_theme_options:
      navbar_persistent: []  # or phones get two search boxes and a dead menu button
    myst_linkify_fuzzy_links: false
    bibtex_default_style: plain
    default_role: literal
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    # Docstrings give types as shapes in prose, which are not cross-references.
    napoleon_use_param: false
    napoleon_use_rtype: false
    napoleon_custom_sections: [[Attributes, params_style]]
    nitpick_ignore_regex: [["py:(exc|obj)", "(?!rbcs\\.).*"]]
