"""Where redundancy pays: the centroid method, exact gains, and plans within a budget."""
