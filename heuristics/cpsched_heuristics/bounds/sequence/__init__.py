"""What precedences and time windows say about the order of one machine."""
