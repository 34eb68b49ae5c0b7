"""What a fit says, in the user's units."""
