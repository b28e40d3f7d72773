"""What a problem and its spectrum mean: diagnosis, hyperbolicity, inertia and responses."""
