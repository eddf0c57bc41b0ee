"""What the administrator does, from founding a pool to handing it over."""
