"""The RTL twins of the built-in stages, each in a module named like its model's."""
