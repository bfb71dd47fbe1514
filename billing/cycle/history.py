"""Kept for programs that import these names from here."""

from billing.policies.history import Basis, Bill, Checkpoint, Owed, SupplyFacts, Used

__all__ = ["Basis", "Bill", "Checkpoint", "Owed", "SupplyFacts", "Used"]
