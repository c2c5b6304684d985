read_points=None
