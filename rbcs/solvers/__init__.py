"""Input checks and scaling, the loop that the paper's methods share, and `recover`."""
