"""What a run is: its problem and method, its record, its curves, and the recipe that repeats it."""
