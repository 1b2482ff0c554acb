"""What was measured: variables, calendars and seasons, records, their statistics and checks."""
