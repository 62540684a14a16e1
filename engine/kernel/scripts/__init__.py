"""The part of the kernel that runs process and event models, whose steps are rows of a table of instructions."""
