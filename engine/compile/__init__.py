"""From a checked spec to the kernel's tables. Every model kind is lowered to stations, stages and routes."""
