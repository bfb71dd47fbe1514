"""Finance reports. All but the unbilled energy are read from the ledger, so they agree with it."""
