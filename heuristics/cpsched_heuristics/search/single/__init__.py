"""The search's part for due dates and completion times on a single machine."""
