"""Finance reports. All but the unbilled energy are read from the ledger, so they agree with it.

A report of a closed month must not change: read only rows that never change, and only those dated by its last day.
"""
