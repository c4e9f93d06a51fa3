"""Small fleets of one component, pooled with a common Weibull shape and an effect for each fleet."""
