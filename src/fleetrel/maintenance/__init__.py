"""A maintenance team's first questions: MTBF, MTTR, availability, cost, and the worst units and causes."""
