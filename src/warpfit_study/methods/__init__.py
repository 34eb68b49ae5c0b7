"""The methods that a study can run: the paper's, the library's, the baselines and a user's."""
