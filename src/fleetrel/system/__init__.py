"""Systems of parts: block diagrams, fault trees, importance and redundancy."""
