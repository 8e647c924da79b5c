"""Works out what an earlier plan, and the reports on it, leave open for a new one."""
