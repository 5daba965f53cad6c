"""What an equation is: its grid, its rate and that rate's Jacobian, and perhaps an energy."""
