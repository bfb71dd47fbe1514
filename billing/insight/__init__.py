"""Answers for staff that bill nothing: comparisons, explanations and simulations."""
