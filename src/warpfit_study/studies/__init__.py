"""Studies of anyone's methods, designs and data, each with a report of its own."""
