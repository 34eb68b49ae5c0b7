"""A ladder of mixed models, from no warps to rough ones, compared by their evidence.

No method of the table uses it: see "The ladder" in docs/development.md.
"""
