"""EPRI's and AHRI's test procedures for water heaters, and the bench that runs them."""
