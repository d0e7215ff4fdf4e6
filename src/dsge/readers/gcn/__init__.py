"""gEcon's language: the grammar, and the derivation of first order conditions from blocks, sets and templates."""
