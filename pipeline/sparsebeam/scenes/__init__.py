"""Settings -> Scene (the truth) -> Problem, and the score of an answer."""
