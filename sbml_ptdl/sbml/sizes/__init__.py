"""From a file's amounts to molecules: its units, the system size that a user gives, and one to suggest."""
