"""The bin: deleting, restoring and emptying."""
