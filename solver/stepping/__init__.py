"""Time: the schemes that pose implicit systems, their first guesses, and the rules for the step."""
