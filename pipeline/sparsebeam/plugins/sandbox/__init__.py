"""Running a method in a process of its own, which may crash or be killed."""
