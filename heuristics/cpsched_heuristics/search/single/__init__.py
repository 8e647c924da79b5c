"""The search for due dates and completion times on a single machine."""
