"""Decides what each contract is billed: it reads an `Account`, works in memory, and hands drafts to `issue`."""
