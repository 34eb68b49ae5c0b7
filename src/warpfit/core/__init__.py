"""What the methods share: their protocol, components, and smoothers."""
