"""The blocks of a curve's random effects. `term` says what each does, and `layout` orders them."""

from warpfit.model.terms.term import Term

__all__ = ["OTHER_TERMS", "Term"]

# The classes of any further terms, by the names under which model files hold them.
OTHER_TERMS: dict[str, type[Term]] = {}
