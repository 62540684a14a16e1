"""The compiled simulator. It reads the tables in `tables`, allocates nothing, and is entered through `loop.advance`."""
