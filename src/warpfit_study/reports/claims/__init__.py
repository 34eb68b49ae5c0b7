"""The paper's claims, each with the published value, ours, and a verdict computed from both."""
