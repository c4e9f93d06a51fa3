"""A plant with any laws, simulated in many seeded histories side by side."""
