"""Life under other conditions: Arrhenius for temperature, Cox for covariates."""
