"""Time stepping: the schemes that pose implicit systems, the rules that choose the step, and checks on the result."""
