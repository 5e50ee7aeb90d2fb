"""The adaptive filters: their interface, the equations and the compiled kernel."""
