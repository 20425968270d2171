"""What sources are fitted from. Only training imports this, since it loads the compiled kernels."""
