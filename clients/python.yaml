# Settings of openapi-python-client.
literal_enums: true
post_hooks:
  - ruff check --isolated --no-cache --no-respect-gitignore --quiet --fix-only --select F,I .
  - ruff format --isolated --no-cache --no-respect-gitignore --quiet --line-length 120 .
