"""Many parameter draws through the core, on threads or on an executor."""
