"""What a user gives us, checked: curves, their clocks and units, and the options."""
