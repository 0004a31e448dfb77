"""Problems and their cases, files and the library."""
