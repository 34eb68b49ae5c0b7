"""Drawing data: means, warps, noise and cuts."""
