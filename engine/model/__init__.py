"""The equation's ingredients: kernels, firing rates, inputs and starting patterns."""
