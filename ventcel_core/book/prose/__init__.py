"""The notebooks' prose in two forms: MyST for the site, and plain Markdown for everywhere else.

Notebooks are stored plain. `plain` and `myst` translate, each undoing the other.
"""
