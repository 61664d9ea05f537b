"""What is recorded of a design besides its SINR: columns, and the built-in metrics."""
