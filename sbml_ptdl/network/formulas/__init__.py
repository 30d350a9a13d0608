"""Formulas as trees: parsing, printing, evaluating and differentiating them."""
