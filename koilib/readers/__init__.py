"""Users' files to core objects, with errors that name the file, row and cause."""
