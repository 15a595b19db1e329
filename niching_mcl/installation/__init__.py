"""The Python libraries that the package runs on. Everything here needs only the standard library."""
