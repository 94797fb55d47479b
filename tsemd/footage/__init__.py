"""Any kind of footage, as numbered RGB frames."""
