"""What the fleet manager asks next: how many will fail, when to replace, and what changed."""
