"""Getting documents to people: by e-mail from an outbox, or in a file for the printer."""
