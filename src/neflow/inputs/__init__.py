"""Read and check users' files. No other package knows a file format."""
