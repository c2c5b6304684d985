Table=None
