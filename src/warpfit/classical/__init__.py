"""Methods that align curves and describe them in separate steps."""
