"""These fit the Gompertz state-space model to counts."""
