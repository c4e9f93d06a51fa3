"""What the results come to, in sentences that the terminal and the report share."""
