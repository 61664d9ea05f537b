"""From a store to numbers: means, intervals and pairs."""
