"""What an equation is: its grid, its rate and that rate's Jacobian, and any structure that a method can use."""
