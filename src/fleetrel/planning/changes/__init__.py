"""What is new since the last run, and the alarms that it raises."""
