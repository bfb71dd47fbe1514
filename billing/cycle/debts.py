"""Kept for programs that import these names from here."""

from billing.policies.debts import Credit, Debt, Debts
from billing.policies.interest import InterestSpan, interest_spans

__all__ = ["Credit", "Debt", "Debts", "InterestSpan", "interest_spans"]
