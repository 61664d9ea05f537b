"""Data -> what a method is shown, for simulated and measured data alike."""
