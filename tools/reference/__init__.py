"""A small solver on SciPy that shares no code with lagswarm. It makes the known answers, and checks random models."""
