"""Reading and writing files. Import from the module for the kind of file."""
