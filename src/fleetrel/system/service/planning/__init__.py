"""What to buy for a system in service: the cheapest plan, and a ranking of single additions."""
