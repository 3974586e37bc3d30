"""Many water heaters: the equivalent model of Gong et al., and a fleet of individual ones."""
